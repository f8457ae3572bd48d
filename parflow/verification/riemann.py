"""Riemann problems of the elastic model: a rarefaction to the left, and a shock to the right."""

from functools import partial
from typing import Any

import numpy as np

from parflow.model.wall import wall_at
from parflow.results.figures import panels, style
from parflow.verification.exact_riemann import State, Tube
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import BLOOD, WALLS, final_state, order_of, run, snapshot_case, vessel

# The wall, the left and right states, and the time.
PROBLEMS: dict[str, tuple[str, State, State, float]] = {
    "artery": ("artery", (1.3, 0), (1, 0), 0.04),
    "artery, strong": ("artery", (3, 0), (1, 0), 0.03),
    "artery, supercritical": ("artery", (1.3, 9), (1, 9), 0.02),
    "vein": ("vein", (1.08, 0), (1, 0), 0.14),
    "vein, strong": ("vein", (1.2, 0), (0.7, 0), 0.08),
}


def _solve(name: str, cells: int) -> tuple[Tube, np.ndarray, np.ndarray]:
    """The tube, x / t, and [A / A0 | u] of the middle metre of a tube of four."""
    kind, left, right, t_end = PROBLEMS[name]
    # Supercritical flow is not allowed at a node, so the stream speeds up and slows down far from them.
    case = snapshot_case(
        t_end,
        {"wall": "elastic", "cells": 4 * cells},
        outlet=[{"node": node, "reflection": 1} for node in (0, 1)],
        blood=BLOOD | {"viscosity": 0},
        vessel=[vessel("tube", 0, 1, 1.0, **WALLS[kind])],
    )
    case.vessels.length[0], wall = 4.0, wall_at(case, np.array([0]), 0.5)
    alpha, u = np.array([(left[0], 0), (left[0], 0), left, left, right, right, (right[0], 0), (right[0], 0)]).T
    case.set_profile(
        "tube",
        [0, 0.05, 0.25, 0.5, 0.5, 0.7, 0.9, 1],
        initial_area=alpha * wall.rest_area,
        initial_flow=alpha * wall.rest_area * u,
    )
    area, flow, _ = final_state(run(case))[:, 3 * cells // 2 : 5 * cells // 2]
    speed = ((np.arange(cells) + 0.5) / cells - 0.5) / t_end
    return (
        Tube(wall.m[0], wall.n[0], wall.stiffness[0] / case.blood.density),
        speed,
        np.array([area / wall.rest_area, flow / area]),
    )


def _shock_position(speed: np.ndarray, alpha: np.ndarray, behind: float, ahead: float) -> float:
    """As x / t: where the area last passes the middle of the jump."""
    k = np.flatnonzero(alpha > (behind + ahead) / 2)[-1]
    return float(np.interp((behind + ahead) / 2, alpha[[k + 1, k]], speed[[k + 1, k]]))


def _draw(curves: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Any:
    figure, axes = panels(2, len(curves), 2.8)
    for column, (name, (speed, numerical, exact)) in zip(axes.T, curves.items(), strict=True):
        for panel, label, own, true in zip(column, ("A / A0", "u [m/s]"), numerical, exact, strict=True):
            panel.plot(speed, true, label="exact", **style(0))
            panel.plot(speed, own, label="parflow", **style(1))
            panel.set(ylabel=label)
        column[0].set(title=name)
        column[1].set(xlabel="x / t [m/s]")
    axes[0, 0].legend(frameon=False)
    return figure


def riemann_problems(options: Options) -> Findings:
    findings, rows, curves = Findings("exact Riemann problems of the elastic model"), [], {}
    meshes = (100, 3200) if options.quick else (100, 400, 1600, 3200)
    for name, (_, left, right, _) in PROBLEMS.items():
        errors = []
        for cells in meshes:
            tube, speed, numerical = _solve(name, cells)
            exact, star = tube.solution(left, right, speed), tube.star(left, right)
            errors.append(100 * abs(numerical - exact)[0].mean() / (left[0] - right[0]))
            miss = 100 * (_shock_position(speed, numerical[0], star[0], right[0]) / tube.shock_speed(star, right) - 1)
            rows.append(
                {"problem": name, "cells": cells, "L1 error of A [% of jump]": errors[-1], "shock speed [% off]": miss}
            )
            if cells <= 400:
                curves[name] = speed, numerical, exact
        findings.expect(f"{name}: L1 error of A on the finest mesh [% of jump]", errors[-1], most=0.2)
        findings.expect(
            f"{name}: L1 order (1 is the best at a shock)",
            order_of(errors[0], errors[-1], meshes[-1] / meshes[0]),
            least=0.7,
        )
        findings.expect(f"{name}: miss of the shock's speed [%]", abs(miss), most=0.1)
    findings.tables.append(rows)
    findings.figures["riemann"] = partial(_draw, curves)
    return findings

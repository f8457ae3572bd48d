"""The paper's two-vessel test: a junction in the middle of a vessel must not be felt."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from parflow.model.plausibility import MMHG
from parflow.results.figures import panels, style
from parflow.results.result import Result
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import WALLS, final_state, order_of, run, snapshot_case, vessel

# The inflow's peak, sharpness and time, and the time of the paper's figures.
PULSES = {"artery": (100e-6, 10_000, 0.025, 0.068), "vein": (10e-6, 1_000, 0.05, 0.17)}


def pulse_result(kind: str, pieces: int, cells: int, run_settings: dict[str, Any], **wall: Any) -> Result:
    """A Gaussian pulse in 40 cm of vessel, in so many pieces, with `cells` in each 20 cm."""
    peak, sharpness, centre, t_end = PULSES[kind]
    time = np.linspace(0, t_end, 20_001)
    case = snapshot_case(
        t_end,
        {"cells": 2 * cells // pieces} | run_settings,
        defaults=WALLS[kind] | wall,
        vessel=[vessel(f"piece {k}", k, k + 1, 0.4 / pieces) for k in range(pieces)],
        inlet=[{"node": 0, "flow": {"time": time, "flow": peak * np.exp(-sharpness * (time - centre) ** 2)}}],
        outlet=[{"node": pieces, "reflection": 0}],
    )
    return run(case)


def _draw(states: dict[tuple[str, str], list[np.ndarray]]) -> Any:
    figure, axes = panels(2, 3, sharex=True)
    for (kind, wall), (joined, unbroken) in states.items():
        x, number = (np.arange(joined.shape[1]) + 0.5) * 40 / joined.shape[1], int(wall == "viscoelastic")
        quantities = (1, 1e-6, "flow [mL/s]"), (2, MMHG, "pressure [mmHg]"), (0, 1e-6, "area [mm^2]")
        for panel, (row, unit, label) in zip(axes[int(kind == "vein")], quantities, strict=True):
            panel.plot(x, unbroken[row] / unit, label=f"{wall}, unbroken", **style(number))
            panel.plot(
                x, joined[row] / unit, ".", markersize=3, color=style(number)["color"], label=f"{wall}, junction"
            )
            panel.axvline(20, color="#aaaaaa", linewidth=0.8)
            panel.set(ylabel=label, title=kind, xlabel="x [cm]")
    axes[0, 0].legend(frameon=False, fontsize=7)
    return figure


def two_vessels(options: Options) -> Findings:
    findings, rows = Findings("a junction against the unbroken vessel (the paper's table 1)"), []
    shown: dict[tuple[str, str], list[np.ndarray]] = {}
    meshes = (50, 200, 400) if options.quick else (50, 100, 200, 400, 800)
    for kind, wall in product(WALLS, ("elastic", "viscoelastic")):
        largest, mean = [], []
        for cells in meshes:
            joined, unbroken = (final_state(pulse_result(kind, pieces, cells, {"wall": wall})) for pieces in (2, 1))
            shown.setdefault((kind, wall), [joined, unbroken])
            difference = 100 * abs(joined - unbroken) / np.ptp(unbroken, axis=1, keepdims=True)
            largest.append(difference.max())
            mean.append(difference.mean(1).max())
            rows.append(
                {
                    "case": f"{kind}, {wall}",
                    "cells": cells,
                    "largest [% of pulse]": largest[-1],
                    "mean [% of pulse]": mean[-1],
                }
            )
        findings.expect(f"{kind}, {wall}: largest difference at 50 cells [% of pulse]", largest[0], most=1)
        findings.expect(
            f"{kind}, {wall}: order of the mean difference",
            order_of(mean[0], mean[-1], meshes[-1] / meshes[0]),
            least=1.9,
        )
    findings.tables.append(rows)
    findings.figures["junction"] = partial(_draw, shown)
    return findings

"""The viscoelastic wall: its elastic limit, and its hysteresis."""

from functools import partial
from typing import Any

import numpy as np

from parflow.results.clinical import CLINICAL
from parflow.results.figures import panels
from parflow.results.measures import loop_work
from parflow.results.plots import plot_loops
from parflow.results.result import Result
from parflow.results.tables import Row
from parflow.verification.findings import Findings, Options
from parflow.verification.junction import pulse_result
from parflow.verification.tools import built_in, coarsened, final_state, order_of

TAUS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-12)
_SITES = {
    "adan56": ["aortic_arch_I", "radial_R", "femoral_R_II"],
    "bifurcation": ["aorta", "iliac_L"],
    "an37": ["aortic_arch_II"],
}


def _draw_limit(rows: list[Row]) -> Any:
    figure, [[panel]] = panels(1, 1, 5, 3.2)
    panel.loglog([row["tau [s]"] for row in rows], [row["from elastic [% of pulse]"] for row in rows], "o-")
    panel.set(xlabel="tau [s]", ylabel="from elastic [% of pulse]")
    return figure


def asymptotic_limit(options: Options) -> Findings:
    """E0 stays above E_inf throughout, so the stiff source alone must bring the wall to its elastic limit."""
    findings, rows = Findings("the elastic limit of the two-vessel artery as tau vanishes"), []
    cells, smooth = 200 if options.quick else 400, {"limiter": "van-leer"}
    elastic = final_state(pulse_result("artery", 2, 4 * cells, {"wall": "elastic"} | smooth))[2]
    for tau in TAUS[::2] + TAUS[-1:] if options.quick else TAUS:
        results = [pulse_result("artery", 2, n, smooth, tau=tau) for n in (cells, 2 * cells, 4 * cells)]
        coarse, middle, fine = (final_state(result)[2] for result in results)
        changes = abs(coarse - coarsened(middle, len(coarse))).mean(), abs(middle - coarsened(fine, len(middle))).mean()
        distance = 100 * abs(fine - elastic).mean() / np.ptp(elastic)
        rows.append(
            {
                "tau [s]": tau,
                "steps": results[2].attributes["steps"],
                "from elastic [% of pulse]": distance,
                "order": order_of(*changes),
            }
        )
    steps, distances = (np.array([row[key] for row in rows]) for key in ("steps", "from elastic [% of pulse]"))
    findings.expect("distance from the elastic result at tau = 1e-2 s [% of pulse]", distances[0], least=1)
    findings.expect("distance from the elastic result at tau = 1e-12 s [% of pulse]", distances[-1], most=0.01)
    findings.expect("largest rise of that distance as tau falls [% of pulse]", np.diff(distances).max(), most=0.001)
    findings.expect("spread of the number of steps over all tau [%]", 100 * np.ptp(steps) / steps.min(), most=1)
    findings.expect("order of accuracy at tau = 1e-12 s", rows[-1]["order"], least=1.9)
    findings.expect("lowest order of accuracy at any tau", min(row["order"] for row in rows), least=1.9)
    findings.tables.append(rows)
    findings.figures["asymptotic"] = partial(_draw_limit, rows)
    return findings


def _openings(result: Result) -> np.ndarray:
    """Each vessel's loop at its middle, as a percentage of the rectangle around it. Positive is a loss."""
    middles = result.read("probes/position") == 0.5
    pressure, area = (result.read(f"probes/{name}")[middles] for name in ("pressure", "area"))
    return 100 * loop_work(pressure, area) / (np.ptp(pressure, axis=1) * np.ptp(area, axis=1))


def _draw_loops(name: str) -> Any:
    walls = ["viscoelastic", "elastic"]
    return plot_loops([built_in(name, wall) for wall in walls], _SITES[name], CLINICAL, walls)


def hysteresis(options: Options) -> Findings:
    findings = Findings("hysteresis loops, as a share of the rectangle around them; positive is energy lost")
    for name in _SITES:
        viscous, elastic = (_openings(built_in(name, wall)) for wall in ("viscoelastic", "elastic"))
        if name == "an37":
            findings.expect(f"{name}: widest loop [%]", viscous.max(), most=0.1)
        findings.expect(f"{name}: narrowest loop [%]", viscous.min(), least=0 if name == "an37" else 2)
        findings.expect(f"{name}, elastic: widest loop, either way [%]", abs(elastic).max(), most=0.01)
        findings.figures[f"hysteresis-{name}"] = partial(_draw_loops, name)
    return findings

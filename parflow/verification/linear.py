"""A viscoelastic network of arteries and veins against its exact solution at small amplitude."""

from functools import partial
from typing import Any

import numpy as np

from parflow.formats.loading import build_case
from parflow.model.case import Case
from parflow.model.linear import LinearNetwork
from parflow.results.figures import panels, style
from parflow.results.result import Result
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import BLOOD, PAPERS_SCHEME, order_of, run, vessel

PERIOD = 0.5
# A ten-millionth of a heart's flow: linear to seven digits, and still well above round-off.
INFLOW = {"harmonic": [0, 1, 2, 3], "amplitude": [1e-11, 3e-11, 2e-11, 1e-11], "phase": [0, -1.2, 0.7, 2.5]}


def network(dx: float) -> Case:
    """It starts from rest, so that the exact solution has no hand in the numerical one."""
    artery = {"thickness": 5e-4, "e_inf": 4e5, "e_0": 7e5, "tau": 0.02}
    vein = {"kind": "vein", "thickness": 8e-4, "e_inf": 2e6, "e_0": 3e6, "tau": 0.005}
    vessels = [
        vessel("root", "in", "five", 0.12, radius=0.005, **artery),
        vessel("loop out", "five", "a", 0.08, radius=0.003, **artery),
        vessel("loop across", "a", "b", 0.064, radius=0.0035, **vein),
        vessel("loop back", "b", "five", 0.096, radius=0.0025, **artery),
        vessel("side artery", "side", "five", 0.072, radius=0.002, **artery),
        vessel("side vein", "five", "drain", 0.104, radius=0.003, **vein),
        vessel("tail", "b", "tail", 0.056, radius=0.004, **vein),
    ]
    outlets = [
        {"node": "side", "r1": 4e8, "r2": 1e9, "c": 5e-11},
        {"node": "drain", "r1": 2e8},
        {"node": "tail", "r1": 5e7, "r2": 2e8, "c": 2e-10},
    ]
    inlet = {"node": "in", "flow": INFLOW, "period": PERIOD}
    return build_case(
        {
            "blood": BLOOD,
            "vessel": vessels,
            "outlet": outlets,
            "inlet": [inlet],
            "run": PAPERS_SCHEME | {"dx": dx, "cycles": 8},
        }
    )


def exact_probes(result: Result) -> np.ndarray:
    """[pressure | flow, probe, time]"""
    case, time = result.case, result.read("probes/time")
    lines, total = LinearNetwork(case), np.zeros((2, len(case.vessels), len(case.output.positions), len(time)))
    for harmonic, amplitude in enumerate(case.inlets[0].waveform.coefficients()):
        omega = 2 * np.pi * harmonic / PERIOD
        nodes = lines.node_pressures(omega, np.array([amplitude]))
        for k, x in enumerate(case.output.positions):
            total[:, :, k] += (np.array(lines.along(omega, nodes, x))[..., None] * np.exp(1j * omega * time)).real
    return total.reshape(2, -1, len(time))


def _draw(result: Result, exact: np.ndarray) -> Any:
    figure, axes = panels(1, 2, 5, 3)
    time = result.read("probes/time") - result.read("probes/time")[0]
    for panel, name, unit, curves in zip(axes[0], ("pressure", "flow"), ("Pa", "m^3/s"), exact, strict=True):
        for number, row in enumerate((0, 2, 4, 6)):
            panel.plot(time, curves[3 * row + 1], color=style(number)["color"], label=result.vessels[row])
            panel.plot(time[::15], result.read(f"probes/{name}", 3 * row + 1)[::15], ".", color=style(number)["color"])
        panel.set(xlabel="time [s]", ylabel=f"{name} [{unit}]", title="lines: exact; dots: parflow")
    axes[0, 0].legend(frameon=False, fontsize=8)
    return figure


def small_amplitude(options: Options) -> Findings:
    """The order is that of the mean error: minmod flattens extrema, where the worst error falls more slowly."""
    findings = Findings("the exact small-amplitude solution: a loop, a five-way junction, arteries and veins")
    meshes, rows = (4e-3, 2e-3, 1e-3) if options.quick else (4e-3, 2e-3, 1e-3, 5e-4), []
    for limiter in "minmod", "mc":
        worst, mean = {}, {}
        for dx in meshes:
            case = network(dx)
            case.output.sample, case.run.limiter = 2e-3, limiter
            exact = exact_probes(result := run(case))
            numerical = np.array([result.read("probes/pressure"), result.read("probes/flow")])
            errors = 100 * abs(numerical - exact) / abs(exact).max(2, keepdims=True)
            worst[dx], mean[dx] = errors.max((1, 2)), errors.mean((1, 2))
            headings = "worst p [% of peak]", "worst q [% of peak]", "mean p [% of peak]", "mean q [% of peak]"
            rows.append(
                {"limiter": limiter, "dx [mm]": 1e3 * dx} | dict(zip(headings, [*worst[dx], *mean[dx]], strict=True))
            )
            if dx == 2e-3:
                findings.figures.setdefault("linear", partial(_draw, result, exact))
        orders = order_of(mean[meshes[0]], mean[meshes[-1]], meshes[0] / meshes[-1])
        for k, name in enumerate(("pressure", "flow")):
            findings.expect(f"{limiter}, {name}: worst probe at 2 mm [% of its peak]", worst[2e-3][k], most=0.5)
            findings.expect(f"{limiter}, {name}: order of the mean error", orders[k], least=1.8)
    findings.tables.append(rows)
    return findings

"""Steady flow through tapers, steps and narrowings on the default mesh, against the integral of its equation."""

from typing import NamedTuple

import numpy as np

from parflow.formats.loading import build_case
from parflow.model.plausibility import MMHG
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import run, vessel

DENSITY, VISCOSITY, THICKNESS, E_INF = 1060.0, 4e-3, 5e-4, 5e5 * 4 / 3


class Shape(NamedTuple):
    """Radii at distances from the inlet, both in mm. A distance given twice is a step."""

    x: list[float]
    radius: list[float]
    flow: float  # mL/s
    outlet: float = 80.0  # mmHg
    joints: bool = False  # a vessel for each stretch, in place of one with a profile


def _narrowing(centre: float, length: float, depth: float, radius: float, flow: float) -> Shape:
    s = np.linspace(0, 1, 11)
    radii = radius * (1 - depth * np.sin(np.pi * s) ** 2)
    return Shape([0, *(centre + length * (s - 0.5)), 100], [radius, *radii, radius], flow, 84.0)


SHAPES = {
    "a 4 mm cone between tubes": Shape([0, 30, 34, 64], [2, 2, 1, 1], 6, 81.0, joints=True),
    "a 20 mm diffuser between tubes": Shape([0, 100, 120, 300], [1.5, 1.5, 2.5, 2.5], 4, joints=True),
    "a step up": Shape([0, 50, 50, 100], [1.5, 1.5, 3, 3], 5, 75.0),
    "a step down": Shape([0, 50, 50, 100], [3, 3, 1.5, 1.5], 5, 75.0),
    "a small step in a long vessel": Shape([0, 148, 148, 400], [4, 4, 3.7, 3.7], 20),
    "a narrowing to half": _narrowing(50, 10, 0.5, 2, 4),
    "a 3 mm narrowing to 30 %": _narrowing(37, 3, 0.7, 2, 2),
    "an aneurysm": _narrowing(60, 30, -1.5, 3, 10),
    "a long taper": Shape([0, 400], [5, 3], 25),
    "a long flare": Shape([0, 400], [2, 3], 4),
    "an arteriole": Shape([0, 50], [0.3, 0.2], 0.03),
}


def exact_drop(shape: Shape) -> float:
    """Of static pressure, in Pa: dH/dx = -8 pi mu q / A^2 from the outlet back, and H is kept at a step."""
    from scipy.integrate import solve_ivp

    x, radius, flow, outlet = 1e-3 * np.array(shape.x), 1e-3 * np.array(shape.radius), 1e-6 * shape.flow, shape.outlet

    def area_at(pressure: float, r: float) -> float:
        return np.pi * r**2 * (1 + pressure * r / (E_INF * THICKNESS)) ** 2

    def static(head: float, r: float) -> float:
        pressure = head
        for _ in range(30):
            pressure = head - 0.5 * DENSITY * (flow / area_at(pressure, r)) ** 2
        return pressure

    def slope(at: float, head: np.ndarray, ends: np.ndarray, radii: np.ndarray) -> float:
        r = float(np.interp(at, ends, radii))
        return -8 * np.pi * VISCOSITY * flow / area_at(static(head[0], r), r) ** 2

    head = MMHG * outlet + 0.5 * DENSITY * (flow / area_at(MMHG * outlet, radius[-1])) ** 2
    for k in np.flatnonzero(np.diff(x))[::-1]:
        head = solve_ivp(slope, (x[k + 1], x[k]), [head], args=(x[k : k + 2], radius[k : k + 2]), rtol=1e-10).y[0, -1]
    return static(head, radius[0]) - MMHG * outlet


def simulated_drop(shape: Shape) -> float:
    x, radius, wall = 1e-3 * np.array(shape.x), 1e-3 * np.array(shape.radius), {"thickness": THICKNESS, "e_inf": E_INF}
    stops = range(1, len(x)) if shape.joints else [len(x) - 1]
    vessels = [
        vessel(f"to {k}", start, k, x[k] - x[start], radius_in=radius[start], radius_out=radius[k])
        for start, k in zip([0, *stops], stops, strict=False)
    ]
    case = build_case(
        {
            "blood": {"density": DENSITY, "viscosity": VISCOSITY},
            "defaults": wall,
            "vessel": vessels,
            "inlet": [{"node": 0, "flow": 1e-6 * shape.flow}],
            "outlet": [{"node": len(x) - 1, "r1": 1e6 * MMHG * shape.outlet / shape.flow}],
            "run": {"t_end": 10, "start": "periodic"},
            "output": {"sample": 0.5},
        }
    )
    if not shape.joints:
        case.set_profile(vessels[0]["name"], x / x[-1], radius=radius)
    pressure = run(case).read("probes/pressure")[:, -1]
    return pressure[0] - pressure[-1]


def steady_drops(options: Options) -> Findings:
    findings, rows = Findings("steady flow through tapers, steps and narrowings, on the default mesh"), []
    for name, shape in SHAPES.items():
        exact, simulated = exact_drop(shape), simulated_drop(shape)
        rows.append({"shape": name, "drop [mmHg]": simulated / MMHG, "exact [mmHg]": exact / MMHG})
        findings.expect(f"{name}: error of the drop [%]", 100 * abs(simulated / exact - 1), most=1)
    findings.tables.append(rows)
    return findings

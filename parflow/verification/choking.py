"""A vein that is opened to suction passes the flow at a centred rarefaction's sonic point, and no more."""

from typing import Any

import numpy as np

from parflow.formats.loading import build_case
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import run, vessel

DENSITY, RADIUS, STIFFNESS = 1060.0, 5e-3, 4e5 / 12 * 0.1**3
WALL = {"kind": "vein", "radius": RADIUS, "thickness": 0.1 * RADIUS, "e_inf": 4e5}


def wave_speed(alpha: Any) -> Any:
    return np.sqrt(STIFFNESS * (10 * alpha**10 + 1.5 * alpha**-1.5) / DENSITY)


def critical_flow(alpha: float) -> float:
    return np.pi * RADIUS**2 * alpha * wave_speed(alpha)


def sonic_alpha() -> float:
    """Where the velocity gained along the wave from rest, int c/A dA, has reached the wave speed."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    return brentq(lambda alpha: quad(lambda a: wave_speed(a) / a, alpha, 1)[0] - wave_speed(alpha), 0.01, 1)


def _outflow(vessels: list[dict[str, Any]], inlet: dict[str, float], suction: float, t_end: float) -> float:
    network = {"vessel": vessels, "inlet": [{"node": 0} | inlet], "outlet": [{"node": len(vessels), "p_out": suction}]}
    case = build_case(network | {"blood": {"density": DENSITY, "viscosity": 0}, "run": {"t_end": t_end}})
    return run(case).waveform("vein", 1).flow[-1]


def wave_speed_limit(options: Options) -> Findings:
    findings, exact = Findings("veins that choke, against the wave-speed limit"), critical_flow(sonic_alpha())
    vein, misses = vessel("vein", 0, 1, 0.3, **WALL), dict[str, list[float]]()
    for suction in (-1e3,) if options.quick else (-1e3, -1e4):
        pool = WALL | {"radius": 2 * RADIUS, "p_ext": suction}
        for name, beyond in {
            "an outlet": [],
            "a junction": [vessel("pool", 1, 2, 0.2, **pool)],
            "a circuit": [vessel("pool", 1, 2, 1e-4, **pool)],
        }.items():
            misses.setdefault(name, []).append(_outflow([vein, *beyond], {"flow": 0}, suction, 0.3) / exact - 1)
        # Without friction a steady vein keeps its inlet's pressure, and is critical all along.
        link = _outflow([vessel("vein", 0, 1, 1e-4, **WALL)], {"pressure": 0}, suction, 2.0)
        misses.setdefault("the end of a link", []).append(link / critical_flow(1.0) - 1)
    for name, values in misses.items():
        findings.expect(
            f"flow through {name} [% of the limit]", 100 * np.abs(values).max(), most=0.5 if "link" in name else 0.01
        )
    return findings

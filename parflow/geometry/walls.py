"""A wall from the radius alone: E h / r = k1 exp(k2 r) + k3."""

from typing import NamedTuple

import numpy as np

from parflow.model.case import Case, period_of
from parflow.model.columns import tidy
from parflow.model.linear import LinearNetwork
from parflow.model.shape import resisting_radius
from parflow.model.vessels import ADAN, RIGID
from parflow.model.wall import adan_thickness
from parflow.studies.tuning.pulses import Pulse


class Law(NamedTuple):
    k1: float
    k2: float
    k3: float
    source: str


LAWS = {
    "mynard": Law(3e5, -900.0, 3.37e4, "Mynard and Smolich (2015)"),
    "olufsen": Law(2e6, -2253.0, 8.65e4, "Olufsen (1999)"),
}
WALLS, USUAL_WALLS = (*LAWS, "rigid"), "mynard"
WALLS_SHARE, STIFFEST = 0.7, 4.0  # the most of the compliance that walls may have, and of stiffening them


def set_walls(case: Case, name: str) -> str:
    """Returns what was assumed. ADAN56's thickness follows the local radius, and the modulus makes up the law."""
    case.vessels.thickness[:] = ADAN
    if name == "rigid":
        case.vessels.e_inf[:] = RIGID
        return "Walls: rigid."
    (k1, k2, k3, source), radius = LAWS[name], resisting_radius(case)
    case.vessels.e_inf[:] = tidy(4 / 3 * (k1 * np.exp(k2 * radius) + k3) * radius / adan_thickness(radius), 6)
    return f"Walls: elastic, with Eh/r = {k1 / 1e3:g} exp({k2 / 1e3:g} r/mm) + {k3 / 1e3:g} kPa, from {source}."


def stiffen_for(case: Case, target: Pulse) -> list[str]:
    """A pulse is the volume that a beat stores, over the compliance. The walls must leave the outlets some of that."""
    flow = sum(inlet.waveform.over_a_period() for inlet in case.inlets)
    stored = np.ptp(np.cumsum(flow - np.mean(flow))) * (period_of(case) or 1.0) / np.size(flow)
    compliance = LinearNetwork(case, np.full(len(case.vessels), target.middle)).lines.compliance.sum()
    if (
        not stored
        or (factor := float(tidy(min(compliance * target.height / (WALLS_SHARE * stored), STIFFEST), 2))) <= 1
    ):
        return []
    case.vessels.e_inf[:] = tidy(factor * case.vessels.e_inf, 6)
    return [f"Stiffness: {factor:g} times that law's, whose walls would damp this inflow's pulse too much."]

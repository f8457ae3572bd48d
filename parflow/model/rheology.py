"""The blood's apparent viscosity in each vessel, by Pries and Secomb's laws for narrow ones."""

import numpy as np

from parflow.model.case import Case
from parflow.model.columns import either
from parflow.model.settings import HUMAN_CELL
from parflow.model.shape import resisting_radius

MICROMETRE = 1e-6
NARROWEST = 2.0  # um; the laws were fitted down to about 3, and the one in vivo has a pole at 1.1


def _crowding(diameter: np.ndarray, haematocrit: np.ndarray) -> np.ndarray:
    """How the cells' share of the viscosity grows with the haematocrit; 1 at 0.45."""
    switch = 1 / (1 + 1e-11 * diameter**12)
    c = (0.8 + np.exp(-0.075 * diameter)) * (switch - 1) + switch
    c = np.where(c == 0, 1e-12, c)
    return np.expm1(c * np.log1p(-haematocrit)) / np.expm1(c * np.log(0.55))


def _in_wide_tubes(diameter: np.ndarray) -> np.ndarray:
    return 3.2 - 2.44 * np.exp(-0.06 * diameter**0.645)


def in_vitro(diameter: np.ndarray, haematocrit: np.ndarray) -> np.ndarray:
    """Viscosity over the plasma's, in glass tubes of a diameter in um (Pries, Neuhaus and Gaehtgens 1992)."""
    return 1 + (220 * np.exp(-1.3 * diameter) + _in_wide_tubes(diameter) - 1) * _crowding(diameter, haematocrit)


def in_vivo(diameter: np.ndarray, haematocrit: np.ndarray) -> np.ndarray:
    """The same in living vessels, whose lining narrows them (Pries et al. 1994)."""
    lining = (diameter / (diameter - 1.1)) ** 2
    cells = (6 * np.exp(-0.085 * diameter) + _in_wide_tubes(diameter) - 1) * _crowding(diameter, haematocrit)
    return lining * (1 + cells * lining)


LAWS = {"in-vitro": in_vitro, "in-vivo": in_vivo}


def diameters_of(case: Case) -> np.ndarray:
    """In um, as the laws take them."""
    return 2 * resisting_radius(case) / MICROMETRE


def haematocrit_of(case: Case) -> np.ndarray:
    return either(case.vessels.haematocrit, case.blood.haematocrit)


def viscosity_at(case: Case, diameter: np.ndarray, haematocrit: np.ndarray) -> np.ndarray:
    """A vessel's own viscosity, or else the law's. To smaller cells a vessel is wider."""
    blood = case.blood
    as_if_human = np.maximum(diameter * np.cbrt(HUMAN_CELL / blood.cell_volume), NARROWEST)
    return either(case.vessels.viscosity, blood.plasma_viscosity * LAWS[blood.rheology](as_if_human, haematocrit))


def viscosity_of(case: Case) -> np.ndarray:
    if case.blood.rheology == "newtonian" or not np.isnan(case.vessels.viscosity).any():
        return either(case.vessels.viscosity, case.blood.viscosity)
    return viscosity_at(case, diameters_of(case), haematocrit_of(case))


def friction_of(case: Case) -> np.ndarray:
    """kappa of each vessel, in dq/dt = -kappa q / A."""
    return 2 * np.pi * (case.vessels.profile + 2) * viscosity_of(case) / case.blood.density

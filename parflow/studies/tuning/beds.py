"""The open outlets of a case, as Windkessels that two numbers set: their resistance and their time constant."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.model.boundaries import Outlets
from parflow.model.case import Case, end_at
from parflow.model.columns import either, tidy
from parflow.model.wall import wall_at

MOST_PROXIMAL = 0.5  # of an outlet's resistance, the share that r1 may take unless it had more


class Setting(NamedTuple):
    resistance: float  # of all beds side by side
    time: float  # that times their compliance
    relief: float = 1.0  # scales every r1


@dataclass(slots=True)
class Beds:
    """Per open outlet."""

    outlets: Outlets  # all of them, as they were
    rows: np.ndarray
    ends: np.ndarray  # 2 * vessel + side
    conductance: np.ndarray  # these two only as shares
    compliance: np.ndarray
    r1: np.ndarray
    most_proximal: np.ndarray
    p_out: np.ndarray
    was_windkessel: np.ndarray

    @classmethod
    def of(cls, case: Case) -> "Beds":
        """One without a resistance gets it by the cube of its radius, and one without r1 its vessel's impedance."""
        rows = np.flatnonzero(case.outlets.reflection != 1)
        if not len(rows):
            raise InputError(f"{case.file}: there is no open outlet to tune.")
        r1, r2, c, p_out = (values[rows] for values in case.outlets.circuit())
        ends = end_at(case, case.outlets.node[rows])
        wall, total, is_windkessel = wall_at(case, ends // 2, ends % 2), r1 + r2, (r2 > 0) & (c > 0)
        size, resists = wall.rest_area**1.5, total > 0
        per_size = (1 / total[resists]).sum() / size[resists].sum() if resists.any() else 1.0
        conductance = np.divide(1, total, out=per_size * size, where=resists)
        time = c[is_windkessel].sum() / conductance[is_windkessel].sum() if is_windkessel.any() else 1.0
        impedance = case.blood.density * wall.wave_speed(wall.rest_area, case.blood.density) / wall.rest_area
        p_out[~resists] = np.median(p_out[resists]) if resists.any() else 0.0  # a fixed pressure was an artery's
        return cls(
            case.outlets,
            rows,
            ends,
            conductance,
            np.where(is_windkessel, c, time * conductance),
            np.where(is_windkessel, r1, impedance),
            np.maximum(MOST_PROXIMAL, is_windkessel * r1 * conductance),
            p_out,
            is_windkessel,
        )

    def own_time(self) -> float | None:
        return float(self.compliance.sum() / self.conductance.sum()) if self.was_windkessel.any() else None

    def parts(self, setting: Setting) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """r1, r2 and c."""
        total = setting.resistance * self.conductance.sum() / self.conductance
        r1 = setting.relief * np.minimum(self.r1, self.most_proximal * total)
        return r1, total - r1, setting.time / setting.resistance * self.compliance / self.compliance.sum()

    def reweighted(self, factors: np.ndarray) -> "Beds":
        """Each keeps its time constant."""
        return replace(self, conductance=self.conductance * factors, compliance=self.compliance * factors)

    def as_outlets(self, setting: Setting) -> Outlets:
        outlets = self.outlets.take(np.arange(len(self.outlets)))
        outlets.r1[self.rows], outlets.r2[self.rows], outlets.c[self.rows] = (
            tidy(one, 7) for one in self.parts(setting)
        )
        is_said = (self.p_out != 0) | (either(outlets.p_out[self.rows], 1.0) == 0)
        outlets.p_out[self.rows], outlets.reflection[self.rows] = np.where(is_said, self.p_out, np.nan), np.nan
        return outlets

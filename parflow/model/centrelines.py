"""The ways that vessels take through space. They serve only for drawing."""

from dataclasses import dataclass

import numpy as np

from parflow.model.columns import Columns


@dataclass(slots=True, eq=False, repr=False)
class Centrelines(Columns):
    """Points between a vessel's two nodes, in their order from `from` to `to`."""

    vessel: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray

    @classmethod
    def none(cls) -> "Centrelines":
        return cls.of(0, vessel=0)

    def points(self) -> np.ndarray:
        return np.c_[self.x, self.y, self.z]

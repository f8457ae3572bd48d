"""The exact Riemann solution of the elastic model in a uniform vessel (Toro and Siviglia 2013)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

State = tuple[float, float]  # A / A0 and u


@dataclass(frozen=True)
class Tube:
    m: float
    n: float
    scale: float  # K / rho

    def c(self, alpha: Any) -> Any:
        return np.sqrt(self.scale * (self.m * alpha**self.m - self.n * alpha**self.n))

    def _pressure_flux(self, alpha: float) -> float:
        return quad(lambda a: self.c(a) ** 2, 1, alpha)[0]

    def velocity_change(self, alpha: float, ahead: float) -> float:
        """Across a shock (Rankine-Hugoniot) or a rarefaction (the Riemann invariant) that runs into `ahead`."""
        if alpha > ahead:
            return np.sqrt(
                (self._pressure_flux(alpha) - self._pressure_flux(ahead)) * (alpha - ahead) / (alpha * ahead)
            )
        return quad(lambda a: self.c(a) / a, ahead, alpha)[0]

    def star(self, left: State, right: State) -> State:
        alpha = brentq(
            lambda a: self.velocity_change(a, left[0]) + self.velocity_change(a, right[0]) + right[1] - left[1],
            0.01,
            10,
        )
        return alpha, right[1] + self.velocity_change(alpha, right[0])

    @staticmethod
    def shock_speed(behind: State, ahead: State) -> float:
        return (behind[0] * behind[1] - ahead[0] * ahead[1]) / (behind[0] - ahead[0])

    def _right_wave(self, star: State, right: State, speed: np.ndarray) -> np.ndarray:
        if star[0] > right[0]:
            return np.where(speed < self.shock_speed(star, right), np.array(star)[:, None], np.array(right)[:, None])
        alpha = np.linspace(star[0], right[0], 400)
        u = right[1] + np.array([self.velocity_change(a, right[0]) for a in alpha])
        return np.array([np.interp(speed, u + self.c(alpha), values) for values in (alpha, u)])

    def solution(self, left: State, right: State, speed: np.ndarray) -> np.ndarray:
        """[A / A0 | u] at each x / t. The left wave is the mirror image of a right one."""
        star = self.star(left, right)
        mirrored = self._right_wave((star[0], -star[1]), (left[0], -left[1]), -speed) * [[1], [-1]]
        return np.where(speed < star[1], mirrored, self._right_wave(star, right, speed))

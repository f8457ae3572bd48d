"""Pressure losses at junctions, by Mynard and Valen-Sendstad (2015).

The vessels that supply a junction share one static pressure p_s. Each collector j has

    p_s - p_j = C_j rho u_j^2
    C_j = (1 - exp(-share_j / 0.02)) (1 - (1 - eta_j) (u / u_j) cos(3 (pi - phi_j) / 4))

where u is the suppliers' mean speed, phi_j the angle from their mean direction, and eta_j the energy
that j gains from the other collectors. Each end's loss is how far that puts its total pressure
below p_s + rho u^2 / 2. It is found before the stage's solve, from the flows that arrive.
"""

import math

import numpy as np

from parflow.simd.lanes import peek, pointwise, poke

ARM = np.dtype(
    [
        *((name, "i8") for name in ("flow_at", "area_at", "loss_at")),  # addresses
        *((name, "f8") for name in ("inward", "per_area", "bearing")),  # the first two scale what is at those
        *((name, "f8") for name in ("inflow", "speed", "angle")),
    ]
)
_SMALL_SHARE = 0.02


@pointwise
def _wrapped(angle: float) -> float:
    return angle - 2 * math.pi * math.ceil(angle / (2 * math.pi) - 0.5)


@pointwise
def _turn_to_the_collectors(arms: np.ndarray) -> float:
    """Sets each angle: zero is opposite the suppliers, which lie on the positive side. Returns their direction."""
    collectors, mean, east, north = 0, 0.0, 0.0, 0.0
    for k in range(len(arms)):
        arm = arms[k]
        if arm.inflow > 0:
            east, north = east + arm.inflow * math.cos(arm.bearing), north + arm.inflow * math.sin(arm.bearing)
        else:
            collectors, mean = collectors + 1, mean + arm.bearing
    mean /= collectors
    mean += math.pi * (east * math.cos(mean) + north * math.sin(mean) > 0)
    side, along, across = 1.0 if north * math.cos(mean) >= east * math.sin(mean) else -1.0, 0.0, 0.0
    for k in range(len(arms)):
        arm = arms[k]
        arm.angle = side * _wrapped(arm.bearing - mean)
        if arm.inflow > 0:
            along, across = along + arm.inflow * math.cos(arm.angle), across + arm.inflow * abs(math.sin(arm.angle))
    return math.atan2(across, along)


@pointwise
def _set_at_junction(arms: np.ndarray, density: float) -> None:
    supplied = collected = momentum = 0.0
    for k in range(len(arms)):
        arm = arms[k]
        arm.inflow = arm.inward * peek(arm.flow_at)
        arm.speed = abs(arm.inflow) * arm.per_area / peek(arm.area_at)
        supplied, collected = supplied + max(arm.inflow, 0.0), collected + max(-arm.inflow, 0.0)
        momentum += max(arm.inflow, 0.0) * arm.speed
    passes = supplied > 0 and collected > 0
    u, direction = (momentum / supplied, _turn_to_the_collectors(arms)) if passes else (0.0, 0.0)
    for k in range(len(arms)):
        arm = arms[k]
        loss = 0.5 * (u * u - arm.speed * arm.speed) * passes
        if passes and arm.inflow < 0:
            share, phi = -arm.inflow / collected, (direction - arm.angle) % (2 * math.pi)
            eta = (0.8 * (math.pi - direction) * np.sign(arm.angle) - 0.2) * (1 - share)
            carried = (1 - eta) * u * math.cos(0.75 * (math.pi - phi))
            loss += (1 - math.exp(-share / _SMALL_SHARE)) * (arm.speed - carried) * arm.speed
        poke(arm.loss_at, density * loss)


def set_losses(arms: np.ndarray, first_arms: np.ndarray, start: int, stop: int, density: float) -> int:
    for k in range(start, stop):
        _set_at_junction(arms[first_arms[k] : first_arms[k + 1]], density)
    return 0

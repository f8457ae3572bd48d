"""Newton's iteration for a star state, and the flux that the final one gives its cell."""

from parflow.kernels.choking import enters_critical, held_to_critical, leaves_critical
from parflow.kernels.layout import SLOTS, State, mark, store_state
from parflow.kernels.waves import TOLERANCE, Face, Star, outward, star_of, stepped
from parflow.simd.lanes import (
    LANES,
    Lanes,
    Mask,
    Record,
    lane,
    load,
    maximum,
    peek,
    pointwise,
    poke,
    rarely,
    spread,
    where,
)


@pointwise
def first_guess(ends: Record, face: Face, density: float) -> Star:
    """The face itself: the same, to the last bit, as `star_of` at z = 1."""
    star = Star(face.area, face.u, face.pressure, face.c, face.c - face.u, spread(1.0), spread(0.0), spread(0.0))
    return held_to_critical(ends, face, star, density)


@pointwise
def improved(ends: Record, face: Face, star: Star, settled: Mask, density: float) -> Star:
    """Settled lanes stand still, so that a node's result does not depend on its neighbours'."""
    z = where(settled, star.z, maximum(stepped(star.z, star.step), star.least_z))
    return held_to_critical(ends, face, star_of(ends, face, z, star.least_z, density), density)


@pointwise
def with_step(star: Star, step: Lanes) -> Star:
    return Star(star.area, star.u, star.pressure, star.c, star.slack, star.z, star.least_z, step)


@pointwise
def is_settled(star: Star) -> Mask:
    return abs(star.step) < TOLERANCE


@pointwise
def final_flow(star: Star) -> Lanes:
    """After the last step. That is taken linearly, so a junction's flows sum to zero whatever the tolerance."""
    return star.area * (star.u - star.slack * star.step)


@pointwise
def close_end(ends: Record, face: Face, star: Star, explicit_step: float, density: float) -> Lanes:
    """Take the last Newton step, and give the end cell the star state's flux. Returns (|u| + c) / dx."""
    area, u, flow = star.area + star.area * star.step, star.u - star.c * star.step, final_flow(star)
    pressure, critical = (
        star.pressure + density * star.c * star.c * star.step,
        leaves_critical(star) | enters_critical(star),
    )
    if rarely(critical):
        mark(ends.has_choked, 0, critical)
        passes = leaves_critical(star) & (face.u > face.c)
        area, u, pressure = (
            where(passes, face.area, area),
            where(passes, face.u, u),
            where(passes, face.pressure, pressure),
        )
    side, per_dx = outward(ends), load(ends.per_dx, 0)
    store_state(ends.state, 0, State(area, side * flow, pressure))

    weight, mean_area = explicit_step * per_dx, 0.5 * (area + face.area)
    # Over a critical wave the mean of d is far from the cell's own, and would part its pressure from its area.
    d = density * face.c * where(critical, face.c, star.c) / where(critical, face.area, mean_area)
    area_loss = weight * flow
    flow_loss = weight * side * (flow * u + mean_area * (1 / density) * (pressure - face.pressure))
    pressure_loss = weight * d * (flow - face.area * face.u)
    for k in range(LANES):
        cell = ends.cell[k]
        for address, loss in (cell, area_loss), (cell + 8 * SLOTS, flow_loss), (cell + 16 * SLOTS, pressure_loss):
            poke(address, peek(address) - lane(loss, k))
    return (abs(u) + star.c) * per_dx

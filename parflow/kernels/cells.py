"""One Runge-Kutta stage of one block of cells: relax, reconstruct, cross the faces, transport."""

import math

from parflow.kernels.flux import Wall, doubled_flux
from parflow.kernels.imex import Stage, carry_forward
from parflow.kernels.lanes import (
    LANES, Record, bits, clip, first_lane, kernel, largest, load, load_mask, maximum, pointwise, spread, sqrt, store, where,
)
from parflow.kernels.layout import GHOSTS, OWN_SLOTS, SLOTS, Scheme, State, get_one, load_state, set_one, store_state
from parflow.kernels.reconstruction import MINMOD, slope
from parflow.kernels.relaxation import implicit_kick
from parflow.kernels.tube_law import ARTERY, Law, is_artery, response


@pointwise
def relax(block: Record, work: Record, law: Law, stage: Stage, density: float) -> tuple[int, float]:
    """Solve the implicit stage. Returns what `sweep` returns."""
    fastest = spread(0.0)
    for i in range(0, SLOTS, LANES):
        known = load_state(block.state, i)
        broken = ~((known.area > 0.0) & (abs(known.area + known.flow + known.pressure) < math.inf))
        if bits(broken):
            return i + first_lane(broken), 0.0
        wall = response(law, known.area * load(block.per_rest_area, i))
        relaxed = load(block.p_ext, i) + load(block.relaxed_stiffness, i) * wall.stress
        tau, friction = load(block.tau, i), load(block.friction, i)
        kick, per_area = implicit_kick(known, relaxed, tau, friction, stage.implicit_step)
        bulk = load(block.stiffness, i) * wall.bulk
        store_state(work.value, i, State(known.area, known.flow + kick.flow, known.pressure + kick.pressure))
        store(work.d, i, bulk * per_area)
        carry_forward(block, i, stage, known, kick)
        if stage.number == 0:
            speed = abs(known.flow) * per_area + sqrt(bulk * (1 / density))
            fastest = maximum(fastest, speed * load(block.per_dx, i))
    return -1, largest(fastest)


@pointwise
def reconstruct(block: Record, work: Record, limiter: int) -> None:
    for i in range(0, SLOTS, LANES):
        first, last = load_mask(block.is_first, i), load_mask(block.is_last, i)
        area, flow, pressure = load_state(work.value, i)
        # A one-sided slope at a steep front must leave the area positive.
        d_area = clip(slope(limiter, work.value.area, i, first, last), area)
        d_flow = slope(limiter, work.value.flow, i, first, last)
        d_pressure = slope(limiter, work.value.pressure, i, first, last)
        lower = State(area - 0.5 * d_area, flow - 0.5 * d_flow, pressure - 0.5 * d_pressure)
        upper = State(area + 0.5 * d_area, flow + 0.5 * d_flow, pressure + 0.5 * d_pressure)
        store_state(work.faces, i, lower)
        store_state(work.faces, SLOTS + i, upper)


@pointwise
def cross_faces(block: Record, work: Record, law: Law, density: float, gauss_points: int) -> None:
    for i in range(0, SLOTS, LANES):
        below, above = load_state(work.faces, SLOTS + i), load_state(work.faces, i + 1)
        wall = Wall(load(block.face_per_rest_area, i), load(block.face_stiffness, i))
        flux = doubled_flux(below, above, wall, law, density, gauss_points)
        at_node = load_mask(block.is_last, i)  # there the node supplies the flux
        store(work.mass, i, where(at_node, 0.0, flux.mass))
        store(work.flow_below, i, where(at_node, 0.0, flux.flow_below))
        store(work.flow_above, i, where(at_node, 0.0, flux.flow_above))
        store(work.pressure_below, i, where(at_node, 0.0, flux.pressure_below))
        store(work.pressure_above, i, where(at_node, 0.0, flux.pressure_above))


@pointwise
def transport(block: Record, work: Record, stage: Stage, density: float) -> None:
    """Add the differences of the fluxes, and B dQ across the cell itself."""
    for i in range(0, SLOTS, LANES):
        lower, upper = load_state(work.faces, i), load_state(work.faces, SLOTS + i)
        area = load(work.mass, i) - load(work.mass, i - 1)
        flow = load(work.flow_below, i) - load(work.flow_above, i - 1)
        flow += (2 / density) * load(work.value.area, i) * (upper.pressure - lower.pressure)
        pressure = load(work.pressure_below, i) - load(work.pressure_above, i - 1)
        pressure += 2.0 * load(work.d, i) * (upper.flow - lower.flow)
        weight = 0.5 * stage.explicit_step * load(block.per_dx, i)  # the terms are doubled
        old = load_state(block.state, i)
        new = State(old.area - weight * area, old.flow - weight * flow, old.pressure - weight * pressure)
        store_state(block.state, i, new)


@pointwise
def _sweep(block: Record, work: Record, law: Law, stage: Stage, scheme: Scheme) -> tuple[int, float]:
    broken, fastest = relax(block, work, law, stage, scheme.density)
    if broken < 0:
        if scheme.limiter == MINMOD:
            reconstruct(block, work, MINMOD)
        else:
            reconstruct(block, work, scheme.limiter)
        if scheme.gauss_points == 1:
            cross_faces(block, work, law, scheme.density, 1)
        else:
            cross_faces(block, work, law, scheme.density, 3)
        transport(block, work, stage, scheme.density)
    return broken, fastest


@kernel
def sweep(block: Record, work: Record, stage: Stage, scheme: Scheme) -> tuple[int, float]:
    """Advance a block, and leave its face states in `work`.

    Returns the slot of a cell that is not physical (or -1) and, in the first stage, the largest
    (|u| + c) / dx. The common choices go in as constants, so that their loops have no branch.
    """
    law = Law(block.m, block.n)
    if is_artery(law):
        return _sweep(block, work, ARTERY, stage, scheme)
    return _sweep(block, work, law, stage, scheme)


@pointwise
def trade_ghosts(block: Record, following: Record) -> None:
    for slot in range(GHOSTS):
        set_one(following.state, slot, get_one(block.state, OWN_SLOTS + slot))
        set_one(block.state, OWN_SLOTS + GHOSTS + slot, get_one(following.state, GHOSTS + slot))

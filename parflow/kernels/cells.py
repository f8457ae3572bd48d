"""One Runge-Kutta stage of one block of cells.

The stage has five phases, which one loop runs on cells some vectors apart. Each phase then finds
its inputs ready, and the processor overlaps one phase's roots and divisions with another's sums.
"""

import math

from parflow.kernels.flux import (
    Medium,
    Wall,
    chosen_terms,
    doubled_fluxes,
    is_near_sonic,
    medium_at,
    one_point_terms,
    squared_speed,
    three_point_terms,
)
from parflow.kernels.imex import Stage, carry_forward, implicit_start
from parflow.kernels.layout import (
    GHOSTS,
    OWN_SLOTS,
    SLOTS,
    Mesh,
    Scheme,
    State,
    get_one,
    in_ring,
    item,
    load_state,
    moved,
    neighbours_at,
    set_one,
    shifted_state,
    store_state,
)
from parflow.kernels.lookahead import fetch_ahead, upcoming_after
from parflow.kernels.parabola import parabolic_faces
from parflow.kernels.reconstruction import MINMOD, THIRD_ORDER, linear_faces
from parflow.kernels.relaxation import implicit_kick
from parflow.kernels.tube_law import ARTERY, Law, is_artery, response
from parflow.simd.lanes import (
    LANES,
    Lanes,
    Mask,
    Record,
    bits,
    first_lane,
    largest,
    load,
    load_bytes,
    maximum,
    pointwise,
    spliced,
    spread,
    sqrt,
    store,
    where,
)

RECONSTRUCTION_LAG, SPEED_LAG, MEDIUM_LAG, TRANSPORT_LAG = (lag * LANES for lag in (3, 4, 5, 6))


@pointwise
def is_physical(state: State) -> Mask:
    return (state.area > 0.0) & (abs(state.area + state.flow + state.pressure) < math.inf)


@pointwise
def relax(block: Record, work: Record, i: int, law: Law, stage: Stage, density: float, fastest: Lanes) -> Lanes:
    """Solve the implicit stage. If asked, also keep the largest (|u| + c) / dx."""
    known = load_state(block.state, i)
    wall = response(law, known.area * load(block.per_rest_area, i))
    material, k = block.material, i * block.material_stride
    relaxed = load(material.p_ext, k) + load(block.relaxed_stiffness, i) * wall.stress
    start = implicit_start(block, i, stage, known)
    kick, per_area = implicit_kick(
        start, relaxed, load(material.tau, k), load(material.friction, k), stage.implicit_step
    )
    bulk = load(block.stiffness, i) * wall.bulk
    store_state(work.value, i, State(start.area, start.flow + kick.flow, start.pressure + kick.pressure))
    store(work.d, i, bulk * per_area)
    carry_forward(block, i, stage, known, kick)
    if not stage.finds_speed:
        return fastest
    return maximum(fastest, (abs(known.flow) * per_area + sqrt(bulk * (1 / density))) * load(block.per_dx, i))


@pointwise
def find_face_states(
    block: Record, work: Record, i: int, law: Law, limiter: int, density: float, earlier_upper: State
) -> State:
    """Reconstruct the cells from i + 1, which completes the upper faces of the cells from i."""
    has = neighbours_at(block, i + 1)
    if limiter == THIRD_ORDER:
        lower, upper, change = parabolic_faces(work, i + 1, has, law)
    else:
        lower, upper, change = linear_faces(limiter, work.value, i + 1, has)
    store_state(work.faces, i, lower)
    store_state(work.faces, SLOTS + i, shifted_state(earlier_upper, upper))
    store(work.flow_inside, in_ring(i), (2 / density) * load(work.value.area, i + 1) * change.pressure)
    store(work.pressure_inside, in_ring(i), 2.0 * load(work.d, i + 1) * change.flow)
    return upper


@pointwise
def wall_at_faces(block: Record, i: int) -> Wall:
    return Wall(load(block.face_per_rest_area, i), load(block.face_stiffness, i))


@pointwise
def find_speed(block: Record, work: Record, i: int, law: Law) -> None:
    area = 0.5 * (load(work.faces.area, SLOTS + i) + load(work.faces.area, i))
    store(work.c_squared, in_ring(i), squared_speed(area, wall_at_faces(block, i), law))


@pointwise
def find_medium(work: Record, i: int) -> None:
    below, above = load(work.faces.area, SLOTS + i), load(work.faces.area, i)
    middle, per_both_areas = medium_at(0.5 * (below + above), load(work.c_squared, in_ring(i)), below * above)
    store(work.per_area, in_ring(i), middle.per_area)
    store(work.per_c, in_ring(i), middle.per_c)
    store(work.per_both_areas, in_ring(i), per_both_areas)


@pointwise
def _except_at(mask: Mask, state: State) -> State:
    return State(where(mask, 0.0, state.area), where(mask, 0.0, state.flow), where(mask, 0.0, state.pressure))


@pointwise
def transport(
    block: Record, work: Record, i: int, law: Law, stage: Stage, scheme: Scheme, earlier_gain: State
) -> State:
    """Add the explicit terms. What these faces give the cells above them is handed on a lane later."""
    below, above = load_state(work.faces, SLOTS + i), load_state(work.faces, i)
    middle = Medium(load(work.c_squared, in_ring(i)), load(work.per_area, in_ring(i)), load(work.per_c, in_ring(i)))
    path = one_point_terms(below, above, middle, scheme.density)
    if scheme.gauss_points == 3 or (scheme.limiter == THIRD_ORDER and not is_artery(law)):
        wanted = is_near_sonic(below, above, middle) | (spread(1.0 * scheme.gauss_points) > 1.0)
        if bits(wanted):
            path = chosen_terms(
                wanted, three_point_terms(below, above, wall_at_faces(block, i), law, scheme.density), path
            )
    leaving, entering = doubled_fluxes(below, above, load(work.per_both_areas, in_ring(i)), path)
    at_node = load_bytes(block.ahead, i) < 1.0  # a node supplies its own flux
    leaving, entering = _except_at(at_node, leaving), _except_at(at_node, entering)
    gain = State(
        entering.area,
        entering.flow - load(work.flow_inside, in_ring(i)),
        entering.pressure - load(work.pressure_inside, in_ring(i)),
    )
    own = shifted_state(earlier_gain, gain)
    net = State(own.area - leaving.area, own.flow - leaving.flow, own.pressure - leaving.pressure)
    weight = 0.5 * stage.explicit_step * load(block.per_dx, i)  # the terms are doubled
    store_state(block.state, i, moved(load_state(block.state, i), net, weight))
    return gain


@spliced
def _sweep(mesh: Mesh, number: int, law: Law, stage: Stage, scheme: Scheme) -> int:
    """Advance a block, and leave its face states in the scratch. Returns a slot that is not physical, or -1."""
    block, work, upcoming = item(mesh.blocks, number), mesh.scratch[0], upcoming_after(mesh, number, stage)
    fastest, used = spread(0.0), block.used_slots
    upper = gain = State(spread(1.0), spread(0.0), spread(0.0))
    for i in range(0, used + TRANSPORT_LAG, LANES):
        if i < used:
            broken = ~is_physical(load_state(block.state, i))
            if bits(broken):
                return i + first_lane(broken)
            fastest = relax(block, work, i, law, stage, scheme.density, fastest)
            fetch_ahead(upcoming, i // LANES)
        if 0 <= i - SPEED_LAG < used:
            find_speed(block, work, i - SPEED_LAG, law)
        if 0 <= i - MEDIUM_LAG < used:
            find_medium(work, i - MEDIUM_LAG)
        if 0 <= i - RECONSTRUCTION_LAG < used:
            upper = find_face_states(block, work, i - RECONSTRUCTION_LAG, law, scheme.limiter, scheme.density, upper)
        if i >= TRANSPORT_LAG:
            gain = transport(block, work, i - TRANSPORT_LAG, law, stage, scheme, gain)
    mesh.fastest[0] = max(mesh.fastest[0], largest(fastest))
    return -1


@pointwise
def _with_limiter(scheme: Scheme, limiter: int) -> Scheme:
    return Scheme(scheme.density, scheme.cfl, limiter, 1, scheme.first_stage, scheme.longest_step, scheme.is_wary)


def sweep(mesh: Mesh, number: int, stage: Stage, scheme: Scheme) -> int:
    return _sweep(mesh, number, Law(mesh.blocks[number].m, mesh.blocks[number].n), stage, scheme)


# The common choices go in as constants, so that their loops have no such branches.
def sweep_arteries_by_parabolas(mesh: Mesh, number: int, stage: Stage, scheme: Scheme) -> int:
    return _sweep(mesh, number, ARTERY, stage, _with_limiter(scheme, THIRD_ORDER))


def sweep_arteries_by_minmod(mesh: Mesh, number: int, stage: Stage, scheme: Scheme) -> int:
    return _sweep(mesh, number, ARTERY, stage, _with_limiter(scheme, MINMOD))


SWEEPS_OF_ARTERIES = {
    THIRD_ORDER: sweep_arteries_by_parabolas,
    MINMOD: sweep_arteries_by_minmod,
}  # with one Gauss point


@pointwise
def trade_ghosts(block: Record, following: Record) -> None:
    for slot in range(GHOSTS):
        set_one(following.state, slot, get_one(block.state, OWN_SLOTS + slot))
        set_one(block.state, OWN_SLOTS + GHOSTS + slot, get_one(following.state, GHOSTS + slot))

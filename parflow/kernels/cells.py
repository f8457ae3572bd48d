"""The phases of one Runge-Kutta stage, each for one vector of cells or of their upper faces.

Every root and division has a phase to itself, which leaves its result in `work` for the next turn of the sweep.
"""

from parflow.kernels.flux import (
    Wall,
    chosen_terms,
    doubled_fluxes,
    is_near_sonic,
    medium_of,
    one_point_terms,
    shared_by_medium,
    squared_speed,
    three_point_terms,
)
from parflow.kernels.imex import Stage, carry_forward, implicit_start
from parflow.kernels.layout import UPPER, Place, Scheme, State, load_state, moved, place_of, shifted_state, store_state
from parflow.kernels.parabola import meets_a_shock, rises, second_difference
from parflow.kernels.reconstruction import THIRD_ORDER, slope
from parflow.kernels.relaxation import Rates, implicit_kick, rates_of, shared_by_kick
from parflow.kernels.tube_law import Law, is_artery, powers, response_to
from parflow.simd.lanes import (
    Lanes,
    Mask,
    Record,
    bits,
    clip,
    load,
    load_flags,
    maximum,
    pointwise,
    spread,
    sqrt,
    store,
    where,
)

AREA, FLOW, PRESSURE = range(3)


@pointwise
def find_rates(block: Record, work: Record, k: int, stage: Stage) -> None:
    """k is where the cells' material lies."""
    rates = rates_of(load(block.material.tau, k), load(block.material.friction, k), stage.implicit_step)
    store(work.relief, k, rates.relief)
    store(work.drag, k, rates.drag)


@pointwise
def _rates_at(work: Record, k: int) -> Rates:
    return Rates(load(work.relief, k), load(work.drag, k))


@pointwise
def find_powers(block: Record, work: Record, i: int, law: Law) -> None:
    alpha_m, alpha_n = powers(law, load(block.state.area, i) * load(block.per_rest_area, i))
    store(work.alpha_m, 0, alpha_m)
    if not is_artery(law):
        store(work.alpha_n, 0, alpha_n)


@pointwise
def divide_for_kick(block: Record, work: Record, i: int, k: int) -> None:
    store(work.shared_by_kick, 0, shared_by_kick(load(block.state.area, i), _rates_at(work, k)))


@pointwise
def relax(block: Record, work: Record, i: int, k: int, law: Law, stage: Stage, density: float) -> None:
    """Solve the implicit stage. If asked, also keep the largest (|u| + c) / dx."""
    known = load_state(block.state, i)
    wall = response_to(law, load(work.alpha_m, 0), spread(1.0) if is_artery(law) else load(work.alpha_n, 0))
    relaxed = load(block.material.p_ext, k) + load(block.relaxed_stiffness, i) * wall.stress
    start, doubled_bulk = implicit_start(block, i, stage, known), load(block.stiffness, i) * wall.doubled_bulk
    kick, per_area = implicit_kick(start, relaxed, _rates_at(work, k), load(work.shared_by_kick, 0))
    store_state(work.value, i, State(start.area, start.flow + kick.flow, start.pressure + kick.pressure))
    store(work.doubled_d, i, doubled_bulk * per_area)
    carry_forward(block, i, stage, known, kick)
    if stage.finds_speed:
        speed = abs(known.flow) * per_area + sqrt(doubled_bulk * (0.5 / density))
        store(work.fastest, 0, maximum(load(work.fastest, 0), speed * load(block.per_dx, i)))


@pointwise
def find_curvatures(block: Record, work: Record, i: int) -> None:
    values, place = work.value, place_of(block, i)
    area, flow = second_difference(values.area, i, place), second_difference(values.flow, i, place)
    store_state(work.curvature, i, State(area, flow, second_difference(values.pressure, i, place)))


@pointwise
def _arrays(states: Record) -> tuple[Record, ...]:
    return states.area, states.flow, states.pressure


@pointwise
def find_faces(work: Record, i: int, place: Place, quantity: int, law: Law, limiter: int) -> None:
    """Of one quantity. At a steep front the area must still stay positive."""
    values, faces = _arrays(work.value)[quantity], _arrays(work.faces)[quantity]
    centre = load(values, i)
    if limiter != THIRD_ORDER:
        change = slope(limiter, values, i, place)
        change = clip(change, centre) if quantity == AREA else change
        lower, upper = centre - 0.5 * change, centre + 0.5 * change
    else:
        inward, outward = rises(values, _arrays(work.curvature)[quantity], i, place, quantity == AREA)
        if not is_artery(law):  # a shock that enters a vein would overshoot in an end cell of any slope
            bulk = 0.5 * load(work.value.area, i) * load(work.doubled_d, i)
            is_flat = meets_a_shock(work.curvature.pressure, i, place, bulk)
            inward, outward = where(is_flat, 0.0, inward), where(is_flat, 0.0, outward)
        lower, upper = centre - inward, centre + outward
    store(faces, i, lower)
    store(faces, UPPER + i, upper)


@pointwise
def _wall_at_faces(block: Record, i: int) -> Wall:
    return Wall(load(block.face_per_rest_area, i), load(block.face_stiffness, i))


@pointwise
def _areas_at_faces(work: Record, i: int) -> tuple[Lanes, Lanes]:
    """Their sum and their product."""
    below, above = load(work.faces.area, UPPER + i), load(work.faces.area, i + 1)
    return below + above, below * above


@pointwise
def find_squared_speed(block: Record, work: Record, i: int, law: Law) -> None:
    store(work.c_squared, i, squared_speed(_areas_at_faces(work, i)[0], _wall_at_faces(block, i), law))


@pointwise
def find_speed(work: Record, i: int) -> None:
    store(work.c, 0, sqrt(load(work.c_squared, i)))


@pointwise
def divide_for_medium(work: Record, i: int) -> None:
    area, product = _areas_at_faces(work, i)
    store(work.shared_by_medium, 0, shared_by_medium(area, load(work.c_squared, i), product))


@pointwise
def _except_at(mask: Mask, state: State) -> State:
    return State(where(mask, 0.0, state.area), where(mask, 0.0, state.flow), where(mask, 0.0, state.pressure))


@pointwise
def transport(block: Record, work: Record, i: int, law: Law, stage: Stage, scheme: Scheme, earlier: State) -> State:
    """Add the explicit terms. What enters the cells above these faces is handed on, to count a lane later."""
    below, above, (area, product) = (
        load_state(work.faces, UPPER + i),
        load_state(work.faces, i + 1),
        _areas_at_faces(work, i),
    )
    middle, per_product = medium_of(
        area, load(work.c_squared, i), load(work.c, 0), product, load(work.shared_by_medium, 0)
    )
    path = one_point_terms(below, above, middle, scheme.density)
    if scheme.gauss_points == 3 or (scheme.limiter == THIRD_ORDER and not is_artery(law)):
        wanted = is_near_sonic(below, above, middle) | (spread(1.0 * scheme.gauss_points) > 1.0)
        if bits(wanted):
            path = chosen_terms(
                wanted, three_point_terms(below, above, _wall_at_faces(block, i), law, scheme.density), path
            )
    leaving, entering = doubled_fluxes(below, above, per_product, path)
    at_node = load_flags(block.is_first, i + 1)  # a node supplies its own flux
    leaving, entering = _except_at(at_node, leaving), _except_at(at_node, entering)
    lower, gain = load_state(work.faces, i), shifted_state(earlier, entering)
    net = State(  # with B dQ across the cell
        gain.area - leaving.area,
        gain.flow
        - (leaving.flow + (2 / scheme.density) * load(work.value.area, i) * (below.pressure - lower.pressure)),
        gain.pressure - (leaving.pressure + load(work.doubled_d, i) * (below.flow - lower.flow)),
    )
    weight = 0.5 * stage.explicit_step * load(block.per_dx, i)  # the terms are doubled
    store_state(block.state, i, moved(load_state(block.state, i), net, weight))
    return entering

"""A vessel, or a piece of one, with one flow.

    start o--+--[ L ]--[ R ]--+--o stop        d(L q)/dt + R q = H_start - H_stop
             |                |                L = rho int dx/A,   R = rho kappa int dx/A^2
           wall              wall              H = p + rho u^2 / 2

Each wall holds half of the volume, at the area of its end, and is a Standard Linear Solid:

    p = p_ext + K_0 stress(alpha) + creep      d creep/dt = (p_relaxed - p) / tau

L and R follow the real shape, inflated by the mean of the two alphas. In a stenosis they are Young and
Tsai's, and R grows by jet |q|. An end that chokes passes the critical flow A c, and its wall then
stands above the node's pressure.
"""

from typing import NamedTuple

import numpy as np

from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.system import (
    STAGED,
    TOLERANCE,
    Draw,
    System,
    Turn,
    add_kick,
    at_nodes,
    draw,
    element_record,
    has_moved,
    known_part,
)
from parflow.kernels.choking import CRITICAL
from parflow.kernels.imex import STAGES
from parflow.kernels.layout import Mesh, State, doubles, item, mark, record, store_state
from parflow.kernels.tube_law import ARTERY, Law, critical_growth, is_artery, response
from parflow.kernels.waves import LARGEST_STEP
from parflow.model.elements import kind
from parflow.model.rheology import friction_of
from parflow.model.shape import span_integrals
from parflow.model.stenosis import with_stenoses
from parflow.simd.lanes import (
    LANES,
    Lanes,
    Mask,
    Record,
    clip,
    fetch,
    kernel,
    load,
    maximum,
    pointwise,
    rarely,
    spread,
    sqrt,
    stash,
    store,
    where,
)

LEAST_BULK = 0.2  # of rho c^2: at critical flow the true slope vanishes, and would send Newton astray
NEAR_CRITICAL = 0.8  # u / c, below which an end is not looked at for choking
LEAST_HOLD = 1e-6  # with none, a node whose ends all seem choked would have no equation
WEIR = 20.0  # blood that enters faster than its waves loses so many times its surplus of kinetic pressure
JET_ERROR = 0.1  # the most, in Pa, that the last step may leave of a stenosis's drop
TYPICAL_SPEED = 10.0  # of waves, in m/s: the scale for a change of velocity, since a rigid wall has none


class Slopes(NamedTuple):
    """Of the link's flow and of the flows into its walls, by the pressures at its start and its stop."""

    flow_by_start: Lanes
    flow_by_stop: Lanes
    start_by_start: Lanes
    start_by_stop: Lanes
    stop_by_start: Lanes
    stop_by_stop: Lanes


_END = record(
    *doubles(LANES, "per_rest_area volume per_volume stiffness relaxed_stiffness p_ext tau loss"),
    *doubles(LANES, "is_free alpha swelling"),  # Newton's alpha, and the flow into the wall after its next step
    ("stretch", STAGED),  # alpha
    ("creep", STAGED),
)
LINKS = element_record(
    2,
    len(Slopes._fields),
    ("start", _END),
    ("stop", _END),
    ("momentum", STAGED),  # L q
    *doubles(LANES, "inertance resistance jet flow next_flow largest_step"),
    ("m", "f8"),
    ("n", "f8"),
    ("has_choked", "i1", (2 * LANES,)),  # at the start, then at the stop
)


class Line(NamedTuple):
    inertance: Lanes
    resistance: Lanes
    of_the_jet: Lanes  # its part of that
    per_alpha: Lanes  # 1 over the mean


class Half(NamedTuple):
    """Newton's view of one half. Its area changes by the share (hold dp - misfit - suction dq) give."""

    drop: Lanes  # of total pressure between the node and the wall, along the link
    drop_by_flow: Lanes
    drop_by_area: Lanes  # by dA/A
    misfit: Lanes  # of the tube law
    suction: Lanes
    give: Lanes
    swelling: Lanes
    swelling_by_area: Lanes
    hold: Lanes  # of the node's pressure on the wall and on the flow: 1, or next to 0 if the end is choked


@pointwise
def line_of(pack: Record) -> Line:
    """Were each half as wide as its own end, a collapsed end would block the link."""
    per_alpha = 2.0 / (load(pack.start.alpha, 0) + load(pack.stop.alpha, 0))
    jet, squared = load(pack.jet, 0) * abs(load(pack.flow, 0)), per_alpha * per_alpha
    return Line(
        load(pack.inertance, 0) * per_alpha, (load(pack.resistance, 0) + jet) * squared, jet * squared, per_alpha
    )


@pointwise
def heads_of(pack: Record, system: System) -> tuple[Lanes, Lanes]:
    """The nodes' pressures, less what is lost at a junction."""
    at_start, at_stop = at_nodes(system.pressure, pack, 0), at_nodes(system.pressure, pack, 1)
    return at_start - load(pack.start.loss, 0), at_stop - load(pack.stop.loss, 0)


@pointwise
def kinetic_by_flow(end: Record, flow: Lanes, density: float) -> Lanes:
    """The slope of rho u^2 / 2."""
    per_area = load(end.per_rest_area, 0) / load(end.alpha, 0)
    return density * flow * per_area * per_area


@pointwise
def viscous_share(end: Record, h: float) -> Lanes:
    """Of the wall's viscous stress, what outlasts an implicit stage."""
    return load(end.tau, 0) / (load(end.tau, 0) + h)


@pointwise
def _critical_flow(end: Record, bulk: Lanes, density: float) -> Lanes:
    """`bulk` is rho c^2."""
    return CRITICAL * load(end.alpha, 0) * sqrt(bulk * (1 / density)) / load(end.per_rest_area, 0)


@pointwise
def _is_near_critical(end: Record, flow: Lanes, bulk: Lanes, density: float) -> Mask:
    speed, alpha = flow * load(end.per_rest_area, 0), load(end.alpha, 0)
    return density / NEAR_CRITICAL**2 * speed * speed > bulk * alpha * alpha


@pointwise
def _surplus(kinetic: Lanes, bulk: Lanes, outflow: Lanes) -> Lanes:
    """Of the kinetic pressure with which blood enters, what is over the critical."""
    return where(outflow < 0.0, maximum(kinetic - 0.5 * bulk, 0.0), 0.0)


@kernel
def _critical_half(half: Half, end: Record, law: Law, outward: float, flow: Lanes, bulk: Lanes, density: float) -> Half:
    """Either the wall has the node's pressure, or the outflow is critical. Newton follows whichever asks less."""
    growth, kinetic = critical_growth(law, response(law, load(end.alpha, 0))), 0.5 * flow * half.suction
    surplus, critical_flow = _surplus(kinetic, bulk, outward * flow), _critical_flow(end, bulk, density)
    enters, misfit = surplus > 0.0, half.misfit - surplus
    suction, by_area = where(enters, 0.0, half.suction), where(enters, bulk * growth, bulk - 2.0 * kinetic)
    spare_flow = critical_flow - (outward * flow - half.swelling)
    choked = spare_flow * bulk < misfit * critical_flow
    loss, brake = where(choked, outward, 0.0), where(enters, -outward * WEIR, 0.0)
    return Half(
        half.drop + loss * misfit + brake * surplus,
        half.drop_by_flow + loss * suction + brake * half.suction,
        half.drop_by_area + loss * by_area - brake * (2.0 * kinetic + bulk * (growth - 1.0)),
        where(choked, spare_flow, misfit),
        where(choked, -outward, suction),
        where(choked, 1.0 / (half.swelling_by_area + critical_flow * growth), where(enters, 1.0 / by_area, half.give)),
        half.swelling,
        half.swelling_by_area,
        where(choked, LEAST_HOLD, 1.0),
    )


@pointwise
def half_of(end: Record, law: Law, flow: Lanes, pressure: Lanes, outward: float, turn: Turn) -> tuple[Half, Lanes]:
    """Unless it chokes; and rho c^2. At a free end the pressure is static, so the kinetic part counts in the drop."""
    h, alpha, is_free = turn.stage.implicit_step, load(end.alpha, 0), load(end.is_free, 0)
    by_flow, wall, share = kinetic_by_flow(end, flow, turn.density), response(law, alpha), viscous_share(end, h)
    relaxed, in_drop, in_wall = load(end.relaxed_stiffness, 0), outward * is_free, 1.0 - is_free
    stiffness, kinetic = relaxed + share * (load(end.stiffness, 0) - relaxed), 0.5 * flow * by_flow
    held, bulk = stiffness * wall.stress + share * known_part(end.creep, turn.stage), stiffness * wall.bulk
    rate = load(end.volume, 0) * (1 / h)
    half = Half(
        in_drop * kinetic,
        in_drop * by_flow,
        -2.0 * in_drop * kinetic,
        (load(end.p_ext, 0) - pressure) + held + in_wall * kinetic,
        in_wall * by_flow,
        1.0 / maximum(bulk - 2.0 * in_wall * kinetic, LEAST_BULK * bulk),
        rate * (alpha - known_part(end.stretch, turn.stage)),
        rate * alpha,
        spread(1.0),
    )
    return half, bulk


@pointwise
def _may_choke(half: Half, end: Record, flow: Lanes, bulk: Lanes, density: float) -> Mask:
    is_fast = _is_near_critical(end, abs(flow) + abs(half.swelling), bulk, density)
    return is_fast | (half.misfit > 0.5 * (1 - NEAR_CRITICAL) * bulk)


@pointwise
def next_alpha(end: Record, turn: Turn) -> Lanes:
    return known_part(end.stretch, turn.stage) + _stretching(end, turn)


@pointwise
def _stretching(end: Record, turn: Turn) -> Lanes:
    return turn.stage.implicit_step * load(end.swelling, 0) * load(end.per_volume, 0)


@pointwise
def _take_step(pack: Record, system: System, turn: Turn) -> None:
    moved = has_moved(system, pack)
    flow = load(pack.flow, 0)
    step = clip(load(pack.next_flow, 0) - flow, load(pack.largest_step, 0) + LARGEST_STEP * abs(flow))
    store(pack.flow, 0, where(moved, flow + step, flow))
    for end in pack.start, pack.stop:
        alpha = load(end.alpha, 0)
        store(end.alpha, 0, where(moved, alpha + clip(next_alpha(end, turn) - alpha, LARGEST_STEP * alpha), alpha))


@pointwise
def _linearise(pack: Record, system: System, law: Law, turn: Turn, allows_choking: bool) -> bool:
    """Returns whether it has done so."""
    flow, (at_start, at_stop), density = load(pack.flow, 0), heads_of(pack, system), turn.density
    a, bulk_a = half_of(pack.start, law, flow, at_start, -1.0, turn)
    b, bulk_b = half_of(pack.stop, law, flow, at_stop, 1.0, turn)
    if rarely(_may_choke(a, pack.start, flow, bulk_a, density) | _may_choke(b, pack.stop, flow, bulk_b, density)):
        if not allows_choking:
            return False
        a = _critical_half(a, pack.start, law, -1.0, flow, bulk_a, density)
        b = _critical_half(b, pack.stop, law, 1.0, flow, bulk_b, density)
    line, per_h = line_of(pack), 1 / turn.stage.implicit_step
    impedance = line.inertance * per_h + line.resistance
    push = (at_start - at_stop) + known_part(pack.momentum, turn.stage) * per_h - impedance * flow
    easing = 0.5 * (impedance + line.resistance) * flow * line.per_alpha  # of the drop, by either alpha

    # The two tube laws eliminate the areas from the momentum equation.
    by_a = (a.drop_by_area - easing * load(pack.start.alpha, 0)) * a.give
    by_b = (b.drop_by_area - easing * load(pack.stop.alpha, 0)) * b.give
    by_flow = impedance + line.of_the_jet + a.drop_by_flow + b.drop_by_flow
    conductance = 1.0 / (by_flow - by_a * a.suction - by_b * b.suction)
    step = conductance * (push - a.drop - b.drop + by_a * a.misfit + by_b * b.misfit)
    yield_a, yield_b = a.swelling_by_area * a.give, b.swelling_by_area * b.give
    into_a = a.swelling - yield_a * (a.misfit + a.suction * step)
    into_b = b.swelling - yield_b * (b.misfit + b.suction * step)
    if turn.renews:
        by_start, by_stop = a.hold * conductance * (1.0 - by_a), -b.hold * conductance * (1.0 + by_b)
        pull_a, pull_b = -yield_a * a.suction, -yield_b * b.suction
        in_a = a.hold * yield_a + pull_a * by_start, pull_a * by_stop
        in_b = pull_b * by_start, b.hold * yield_b + pull_b * by_stop
        stash(pack.slopes, turn.shelf, Slopes(by_start, by_stop, in_a[0], in_a[1], in_b[0], in_b[1]))

    flow, s = flow + step, fetch(pack.slopes, turn.shelf, Slopes)
    store(pack.next_flow, 0, flow)
    store(pack.start.swelling, 0, into_a)
    store(pack.stop.swelling, 0, into_b)
    from_start = Draw(into_a + flow, s.start_by_start + s.flow_by_start, s.start_by_stop + s.flow_by_stop)
    from_stop = Draw(into_b - flow, s.stop_by_stop - s.flow_by_stop, s.stop_by_start - s.flow_by_start)
    draw(system, pack, turn, from_start, from_stop)
    return True


@kernel
def _linearise_any(pack: Record, system: System, turn: Turn) -> None:
    _linearise(pack, system, Law(pack.m, pack.n), turn, True)


@pointwise
def linearise(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    """Arteries that are far from choking take a copy of the same code that has neither branches nor calls."""
    if turn.iteration:
        _take_step(pack, system, turn)
    if not (is_artery(Law(pack.m, pack.n)) and _linearise(pack, system, ARTERY, turn, False)):
        _linearise_any(pack, system, turn)


@pointwise
def _swell(end: Record, more: Lanes, flow_step: Lanes, rise: Lanes, turn: Turn) -> Lanes:
    store(end.swelling, 0, load(end.swelling, 0) + more)
    alpha = load(end.alpha, 0)
    in_velocity = abs(flow_step) * load(end.per_rest_area, 0) * (1 / TYPICAL_SPEED)
    size = maximum(in_velocity, abs(next_alpha(end, turn) - alpha)) / alpha
    return where(rise > load(end.stiffness, 0), 1.0, size)  # a choked end shows none of its node's step


@pointwise
def follow(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> Lanes:
    at_start, at_stop = at_nodes(system.change, pack, 0), at_nodes(system.change, pack, 1)
    s = fetch(pack.slopes, turn.shelf, Slopes)
    flow = load(pack.next_flow, 0) + (s.flow_by_start * at_start + s.flow_by_stop * at_stop)
    store(pack.next_flow, 0, flow)
    step = flow - load(pack.flow, 0)
    of_the_walls = maximum(
        _swell(pack.start, s.start_by_start * at_start + s.start_by_stop * at_stop, step, at_start, turn),
        _swell(pack.stop, s.stop_by_start * at_start + s.stop_by_stop * at_stop, step, at_stop, turn),
    )
    return maximum(load(pack.jet, 0) * step * step * (TOLERANCE / JET_ERROR), of_the_walls)


@pointwise
def _finish_half(pack: Record, end: Record, side: int, law: Law, pressure: Lanes, mesh: Mesh, turn: Turn) -> Lanes:
    """Returns what this end adds to the node's push on the blood."""
    stage, alpha, flow, outward = turn.stage, next_alpha(end, turn), load(pack.flow, 0), 2.0 * side - 1.0
    store(end.alpha, 0, alpha)
    add_kick(end.stretch, stage, _stretching(end, turn))
    wall, stiffness = response(law, alpha), load(end.stiffness, 0)
    unrelaxed = (stiffness - load(end.relaxed_stiffness, 0)) * wall.stress
    relaxing = viscous_share(end, stage.implicit_step) - 1.0
    creep = known_part(end.creep, stage)
    relief = relaxing * (creep + unrelaxed)
    add_kick(end.creep, stage, relief)
    kinetic, is_free = 0.5 * flow * kinetic_by_flow(end, flow, turn.density), load(end.is_free, 0)
    at_end, loss, surplus = flow - outward * load(end.swelling, 0), spread(0.0), spread(0.0)
    bulk = (stiffness + relaxing * (stiffness - load(end.relaxed_stiffness, 0))) * wall.bulk
    if rarely(_is_near_critical(end, maximum(abs(flow), abs(at_end)), bulk, turn.density)):
        is_fast, surplus = (
            _is_near_critical(end, at_end, bulk, turn.density),
            _surplus((1.0 - is_free) * kinetic, bulk, outward * flow),
        )
        at_wall = load(end.p_ext, 0) + stiffness * wall.stress + creep + relief + (1.0 - is_free) * kinetic - surplus
        loss = where(is_fast, maximum(at_wall - pressure, 0.0), 0.0)
        mark(pack.has_choked, side * LANES, abs(at_end) > 0.99 * _critical_flow(end, bulk, turn.density))
    if stage.number == STAGES - 1:
        area = alpha / load(end.per_rest_area, 0)
        static = pressure + loss + surplus - (1.0 - is_free) * 0.5 * turn.density * (at_end * at_end) / (area * area)
        store_state(item(mesh.link_ends, 2 * pack.index + side), 0, State(area, at_end, static))
    return -outward * (is_free * kinetic + loss - WEIR * surplus)


@pointwise
def _finish(pack: Record, system: System, law: Law, mesh: Mesh, turn: Turn) -> None:
    store(pack.flow, 0, load(pack.next_flow, 0))
    at_start, at_stop = heads_of(pack, system)
    of_start = _finish_half(pack, pack.start, 0, law, at_start, mesh, turn)
    force = (at_start - at_stop) + (of_start + _finish_half(pack, pack.stop, 1, law, at_stop, mesh, turn))
    add_kick(
        pack.momentum, turn.stage, turn.stage.implicit_step * (force - line_of(pack).resistance * load(pack.flow, 0))
    )


@kernel
def _finish_any(pack: Record, system: System, mesh: Mesh, turn: Turn) -> None:
    _finish(pack, system, Law(pack.m, pack.n), mesh, turn)


@pointwise
def finish(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    if is_artery(Law(pack.m, pack.n)):
        _finish(pack, system, ARTERY, mesh, turn)
    else:
        _finish_any(pack, system, mesh, turn)


def members(scope: Scope) -> Members:
    case, walls = scope.case, scope.end_walls()
    half_length = 0.5 * (scope.stop - scope.start) * case.vessels.length[scope.vessel]
    per_area, per_squared_area = case.blood.density * span_integrals(case, scope.vessel, scope.start, scope.stop)
    links = Members(scope.link_nodes, scope.link_number, law=walls[0].m + 1j * walls[0].n)
    critical_flows = (wall.rest_area * wall.wave_speed(wall.rest_area, case.blood.density) for wall in walls)
    links.columns["largest_step"] = 0.25 * np.minimum(*critical_flows)
    healthy = kind.Line(friction_of(case)[scope.vessel] * per_squared_area, 0 * per_area, per_area)
    links.columns |= with_stenoses(case, scope.vessel, scope.start, scope.stop, healthy)._asdict()
    links.spare["inertance"] = 1
    for side, (name, wall) in enumerate(zip(("start", "stop"), (wall.as_solid() for wall in walls), strict=True)):
        columns = {key: getattr(wall, key) for key in ("stiffness", "relaxed_stiffness", "p_ext", "tau")} | {
            "per_rest_area": 1 / wall.rest_area,
            "volume": half_length * wall.rest_area,
            "per_volume": 1 / (half_length * wall.rest_area),
            "is_free": scope.is_free[scope.link_nodes[:, side]],
        }
        links.columns |= {f"{name}.{key}": values for key, values in columns.items()}
        ones = "per_rest_area", "stiffness", "relaxed_stiffness", "alpha", "stretch.value"
        links.spare |= {f"{name}.{key}": 1 for key in ones}
    return links


_OF_AN_END = [f"{end}.{name}" for end in ("start", "stop") for name in ("alpha", "stretch.value", "creep.value")]
ELEMENT = Element(LINKS, members, linearise, follow, finish, ("flow", "momentum.value", *_OF_AN_END))

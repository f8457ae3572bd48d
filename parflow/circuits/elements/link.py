"""A vessel, or a piece of one, with one flow.

    start o--+--[ L ]--[ R ]--+--o stop        d(L q)/dt + R q = H_start - H_stop
             |                |                L = rho int dx/A,   R = rho kappa int dx/A^2
           wall              wall              H = p + rho u^2 / 2

Each wall holds half of the volume, at the area of its end, and is a Standard Linear Solid:

    p = p_ext + K_0 stress(alpha) + creep      d creep/dt = (p_relaxed - p) / tau

L and R follow the real shape, each half inflated as its end is.
"""

from typing import NamedTuple

import numpy as np

from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.system import (
    STAGED,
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
from parflow.kernels.imex import STAGES
from parflow.kernels.layout import Mesh, State, doubles, item, record, store_state
from parflow.kernels.tube_law import Law, response
from parflow.kernels.waves import LARGEST_STEP
from parflow.model.shape import half_integrals
from parflow.model.wall import friction_of
from parflow.simd.lanes import LANES, Lanes, Record, clip, fetch, load, maximum, pointwise, stash, store, where

LEAST_BULK = 0.2  # of rho c^2: at critical flow the true slope vanishes, and would send Newton astray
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
    *doubles(LANES, "per_rest_area volume per_volume stiffness relaxed_stiffness p_ext tau inertance resistance"),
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
    *doubles(LANES, "flow next_flow largest_step"),
    ("m", "f8"),
    ("n", "f8"),
)


class Motion(NamedTuple):
    """Of the blood in one half."""

    inertance: Lanes
    resistance: Lanes
    kinetic: Lanes  # rho u^2 / 2
    kinetic_by_flow: Lanes


class Half(NamedTuple):
    """Newton's view of one half. Its area changes by the share (dp - misfit - suction dq) give."""

    drop: Lanes  # of total pressure along it, but for the known momentum
    drop_by_flow: Lanes
    drop_by_area: Lanes  # by dA/A
    misfit: Lanes  # of the tube law
    suction: Lanes
    give: Lanes
    swelling: Lanes
    swelling_by_area: Lanes


@pointwise
def motion_of(end: Record, flow: Lanes, density: float) -> Motion:
    per_alpha = 1.0 / load(end.alpha, 0)
    per_area = load(end.per_rest_area, 0) * per_alpha
    by_flow = density * flow * per_area * per_area
    resistance = load(end.resistance, 0) * per_alpha * per_alpha
    return Motion(load(end.inertance, 0) * per_alpha, resistance, 0.5 * flow * by_flow, by_flow)


@pointwise
def viscous_share(end: Record, h: float) -> Lanes:
    """Of the wall's viscous stress, what outlasts an implicit stage."""
    return load(end.tau, 0) / (load(end.tau, 0) + h)


@pointwise
def half_of(end: Record, law: Law, flow: Lanes, pressure: Lanes, outward: float, turn: Turn) -> Half:
    """At a free end the node's pressure is static, so the kinetic part counts in the drop and not in the wall."""
    h, alpha, is_free = turn.stage.implicit_step, load(end.alpha, 0), load(end.is_free, 0)
    motion, wall, share = motion_of(end, flow, turn.density), response(law, alpha), viscous_share(end, h)
    relaxed, in_drop, in_wall = load(end.relaxed_stiffness, 0), outward * is_free, 1.0 - is_free
    stiffness = relaxed + share * (load(end.stiffness, 0) - relaxed)
    held = stiffness * wall.stress + share * known_part(end.creep, turn.stage)
    impedance, rate = motion.inertance * (1 / h) + motion.resistance, load(end.volume, 0) * (1 / h)
    return Half(
        impedance * flow + in_drop * motion.kinetic,
        impedance + in_drop * motion.kinetic_by_flow,
        -(impedance + motion.resistance) * flow - 2.0 * in_drop * motion.kinetic,
        (load(end.p_ext, 0) - pressure) + held + in_wall * motion.kinetic,
        in_wall * motion.kinetic_by_flow,
        1.0 / maximum(stiffness * wall.bulk - 2.0 * in_wall * motion.kinetic, LEAST_BULK * stiffness * wall.bulk),
        rate * (alpha - known_part(end.stretch, turn.stage)),
        rate * alpha,
    )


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
def linearise(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    if turn.iteration:
        _take_step(pack, system, turn)
    law, flow = Law(pack.m, pack.n), load(pack.flow, 0)
    at_start, at_stop = at_nodes(system.pressure, pack, 0), at_nodes(system.pressure, pack, 1)
    a, b = half_of(pack.start, law, flow, at_start, -1.0, turn), half_of(pack.stop, law, flow, at_stop, 1.0, turn)
    push = (at_start - at_stop) + known_part(pack.momentum, turn.stage) * (1 / turn.stage.implicit_step)

    # The two tube laws eliminate the areas from the momentum equation.
    by_a, by_b = a.drop_by_area * a.give, b.drop_by_area * b.give
    conductance = 1.0 / (a.drop_by_flow + b.drop_by_flow - by_a * a.suction - by_b * b.suction)
    step = conductance * (push - a.drop - b.drop + by_a * a.misfit + by_b * b.misfit)
    yield_a, yield_b = a.swelling_by_area * a.give, b.swelling_by_area * b.give
    into_a = a.swelling - yield_a * (a.misfit + a.suction * step)
    into_b = b.swelling - yield_b * (b.misfit + b.suction * step)
    if turn.renews:
        by_start, by_stop = conductance * (1.0 - by_a), -conductance * (1.0 + by_b)
        pull_a, pull_b = -yield_a * a.suction, -yield_b * b.suction
        in_a, in_b = (yield_a + pull_a * by_start, pull_a * by_stop), (pull_b * by_start, yield_b + pull_b * by_stop)
        stash(pack.slopes, turn.shelf, Slopes(by_start, by_stop, in_a[0], in_a[1], in_b[0], in_b[1]))

    flow, s = flow + step, fetch(pack.slopes, turn.shelf, Slopes)
    store(pack.next_flow, 0, flow)
    store(pack.start.swelling, 0, into_a)
    store(pack.stop.swelling, 0, into_b)
    from_start = Draw(into_a + flow, s.start_by_start + s.flow_by_start, s.start_by_stop + s.flow_by_stop)
    from_stop = Draw(into_b - flow, s.stop_by_stop - s.flow_by_stop, s.stop_by_start - s.flow_by_start)
    draw(system, pack, turn, from_start, from_stop)


@pointwise
def _swell(end: Record, more: Lanes, flow_step: Lanes, turn: Turn) -> Lanes:
    store(end.swelling, 0, load(end.swelling, 0) + more)
    alpha = load(end.alpha, 0)
    in_velocity = abs(flow_step) * load(end.per_rest_area, 0) * (1 / TYPICAL_SPEED)
    return maximum(in_velocity, abs(next_alpha(end, turn) - alpha)) / alpha


@pointwise
def follow(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> Lanes:
    at_start, at_stop = at_nodes(system.change, pack, 0), at_nodes(system.change, pack, 1)
    s = fetch(pack.slopes, turn.shelf, Slopes)
    flow = load(pack.next_flow, 0) + (s.flow_by_start * at_start + s.flow_by_stop * at_stop)
    store(pack.next_flow, 0, flow)
    step = flow - load(pack.flow, 0)
    return maximum(
        _swell(pack.start, s.start_by_start * at_start + s.start_by_stop * at_stop, step, turn),
        _swell(pack.stop, s.stop_by_start * at_start + s.stop_by_stop * at_stop, step, turn),
    )


@pointwise
def _finish_half(pack: Record, end: Record, side: int, system: System, mesh: Mesh, turn: Turn) -> Lanes:
    """Returns the force on the blood, less the node's pressure."""
    stage, alpha, flow, outward = turn.stage, next_alpha(end, turn), load(pack.flow, 0), 2.0 * side - 1.0
    store(end.alpha, 0, alpha)
    add_kick(end.stretch, stage, _stretching(end, turn))
    unrelaxed = (load(end.stiffness, 0) - load(end.relaxed_stiffness, 0)) * response(Law(pack.m, pack.n), alpha).stress
    relaxing = viscous_share(end, stage.implicit_step) - 1.0
    add_kick(end.creep, stage, relaxing * (known_part(end.creep, stage) + unrelaxed))
    motion, is_free = motion_of(end, flow, turn.density), load(end.is_free, 0)
    if stage.number == STAGES - 1:
        area, at_end = alpha / load(end.per_rest_area, 0), flow - outward * load(end.swelling, 0)
        kinetic = (1.0 - is_free) * 0.5 * turn.density * (at_end * at_end) / (area * area)
        static = at_nodes(system.pressure, pack, side) - kinetic
        store_state(item(mesh.link_ends, 2 * pack.index + side), 0, State(area, at_end, static))
    return -motion.resistance * flow - outward * is_free * motion.kinetic


@pointwise
def finish(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    store(pack.flow, 0, load(pack.next_flow, 0))
    force = at_nodes(system.pressure, pack, 0) - at_nodes(system.pressure, pack, 1)
    force += _finish_half(pack, pack.start, 0, system, mesh, turn) + _finish_half(
        pack, pack.stop, 1, system, mesh, turn
    )
    add_kick(pack.momentum, turn.stage, turn.stage.implicit_step * force)


def members(scope: Scope) -> Members:
    case, walls = scope.case, scope.end_walls()
    half_length = 0.5 * (scope.stop - scope.start) * case.vessels.length[scope.vessel]
    per_area, per_squared_area = case.blood.density * half_integrals(case, scope.vessel, scope.start, scope.stop)
    links = Members(scope.link_nodes, scope.link_number, law=walls[0].m + 1j * walls[0].n)
    critical_flows = (wall.rest_area * wall.wave_speed(wall.rest_area, case.blood.density) for wall in walls)
    links.columns["largest_step"] = 0.25 * np.minimum(*critical_flows)
    for side, (name, wall) in enumerate(zip(("start", "stop"), walls, strict=True)):
        columns = {key: getattr(wall, key) for key in ("stiffness", "relaxed_stiffness", "p_ext", "tau")} | {
            "per_rest_area": 1 / wall.rest_area,
            "volume": half_length * wall.rest_area,
            "per_volume": 1 / (half_length * wall.rest_area),
            "inertance": per_area[:, side],
            "resistance": friction_of(case)[scope.vessel] * per_squared_area[:, side],
            "is_free": scope.is_free[scope.link_nodes[:, side]],
        }
        links.columns |= {f"{name}.{key}": values for key, values in columns.items()}
        ones = "per_rest_area", "stiffness", "relaxed_stiffness", "inertance", "alpha", "stretch.value"
        links.spare |= {f"{name}.{key}": 1 for key in ones}
    return links


_OF_AN_END = [f"{end}.{name}" for end in ("start", "stop") for name in ("alpha", "stretch.value", "creep.value")]
ELEMENT = Element(LINKS, members, linearise, follow, finish, ("flow", "momentum.value", *_OF_AN_END))

"""One Runge-Kutta stage of one block of cells.

One loop runs all the phases, on cells some vectors apart. Each phase then finds its inputs ready,
and the roots and divisions lie evenly among sums that do not wait for them.
"""

from parflow.kernels import cells
from parflow.kernels.cells import AREA, FLOW, PRESSURE
from parflow.kernels.imex import Stage
from parflow.kernels.layout import GHOSTS, OWN_SLOTS, Mesh, Scheme, State, get_one, item, load_state, place_of, set_one
from parflow.kernels.lookahead import fetch_ahead, upcoming_after
from parflow.kernels.reconstruction import MINMOD, THIRD_ORDER
from parflow.kernels.tube_law import ARTERY, Law
from parflow.simd.lanes import LANES, Mask, Record, first_lane, largest, load, pointwise, rarely, spread, store


@pointwise
def _is_broken(state: State) -> Mask:
    return ~(0.0 * (state.area + state.flow + state.pressure) + state.area > 0.0)


@pointwise
def _lag_of_faces(scheme: Scheme) -> int:
    return (5 if scheme.limiter == THIRD_ORDER else 3) * LANES


@pointwise
def _turn(
    block: Record,
    work: Record,
    i: int,
    used: int,
    stride: int,
    is_full: bool,
    law: Law,
    stage: Stage,
    scheme: Scheme,
    gain: State,
) -> State:
    """A full turn has work for every phase. Of a hundred orders this was the fastest on AVX2, by up to a fifth."""

    def is_due(index: int) -> bool:
        return is_full or 0 <= index < used

    relaxed, curved, shaped = i - LANES, i - 3 * LANES, i - _lag_of_faces(scheme)
    squared, rooted, moved = shaped - 2 * LANES, shaped - 3 * LANES, shaped - 4 * LANES
    if is_due(relaxed):
        cells.relax(block, work, relaxed, relaxed * stride, law, stage, scheme.density)
    if is_due(i):
        cells.find_powers(block, work, i, law)
    if is_due(moved):
        gain = cells.transport(block, work, moved, law, stage, scheme, gain)
    if is_due(rooted):
        cells.divide_for_medium(work, rooted)
        cells.find_speed(work, rooted)
    place = place_of(block, shaped if is_due(shaped) else 0)
    if is_due(shaped):
        cells.find_faces(work, shaped, place, FLOW, law, scheme.limiter)
    if is_due(i):
        cells.divide_for_kick(block, work, i, i * stride)
    if is_due(squared):
        cells.find_squared_speed(block, work, squared, law)
    if is_due(curved) and scheme.limiter == THIRD_ORDER:
        cells.find_curvatures(block, work, curved)
    if is_due(shaped):
        cells.find_faces(work, shaped, place, PRESSURE, law, scheme.limiter)
        cells.find_faces(work, shaped, place, AREA, law, scheme.limiter)
    return gain


@pointwise
def _sweep(mesh: Mesh, number: int, law: Law, stage: Stage, scheme: Scheme) -> int:
    """Advance a block, and leave its face states in the scratch. Returns a slot that is not physical, or -1."""
    block, work, upcoming = item(mesh.blocks, number), mesh.scratch[0], upcoming_after(mesh, number, stage)
    zero, used, stride, lag = spread(0.0), block.used_slots, block.material_stride, _lag_of_faces(scheme) + 4 * LANES
    for k in range(0, used if stride else 1, LANES):
        cells.find_rates(block, work, k, stage)
    store(work.fastest, 0, zero)
    i, gain = 0, State(zero, zero, zero)
    while i < used + lag:
        while lag <= i < used:
            if rarely(_is_broken(load_state(block.state, i))):
                break
            fetch_ahead(upcoming, i // LANES)
            gain = _turn(block, work, i, used, stride, True, law, stage, scheme, gain)
            i += LANES
        if i < used:
            broken = _is_broken(load_state(block.state, i))
            if rarely(broken):
                return i + first_lane(broken)
            fetch_ahead(upcoming, i // LANES)
        gain = _turn(block, work, i, used, stride, False, law, stage, scheme, gain)
        i += LANES
    mesh.fastest[0] = max(mesh.fastest[0], largest(load(work.fastest, 0)))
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

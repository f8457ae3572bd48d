"""One Runge-Kutta stage of a rank, in the order that hides its messages."""

from parflow.kernels.imex import Stage
from parflow.kernels.layout import BAD_CELL, HEALTHY, SLOTS, UNSOLVED_CIRCUIT, get_one, item, set_one
from parflow.kernels.nodes import STATUSES
from parflow.kernels.sweep import trade_ghosts
from parflow.parallel.compiled import finish_exchange, start_exchange
from parflow.simd.lanes import LANES, kernel, pointwise, spliced
from parflow.simd.routines import call
from parflow.simd.stopwatch import now
from parflow.solver.clock import fail
from parflow.solver.rank import HALO_CHANNEL, Rank

PROFILE_EVERY = 17  # reading the clock around every block of every step would cost 3 %


@pointwise
def _solve_nodes(rank: Rank, start: int, stop: int, stage: Stage) -> None:
    if start < stop:
        outcome = call(rank.routines.solve_nodes, (rank.mesh, start, stop, stage, rank.scheme.density))
        if outcome != HEALTHY:
            fail(rank.clocks[0], outcome % STATUSES, outcome // STATUSES, stage)


@kernel
def _advance_blocks(rank: Rank, start: int, stop: int, stage: Stage) -> None:
    """Sweep blocks, and solve each pack of nodes as soon as its ends are known and still in cache."""
    mesh, clock = rank.mesh, rank.clocks[0]
    work, profiling = mesh.scratch[0], clock.steps % PROFILE_EVERY == 0
    for number in range(start, stop):
        if clock.status != HEALTHY:
            return
        began = now() if profiling else 0.0
        block = mesh.blocks[number]
        if number + 1 < len(mesh.blocks):
            trade_ghosts(block, mesh.blocks[number + 1])
        broken = call(block.sweep, (mesh, number, stage, rank.scheme))
        if broken >= 0:
            fail(clock, BAD_CELL, number * SLOTS + broken, stage)
            return

        swept = now() if profiling else 0.0
        for index in range(mesh.blocks[number - 1].ports_stop if number else 0, block.ports_stop):
            port = item(mesh.ports, index)
            set_one(item(mesh.ends, port.end // LANES).state, port.end % LANES, get_one(work.faces, port.face))
        _solve_nodes(rank, mesh.blocks[number - 1].nodes_stop if number else 0, block.nodes_stop, stage)
        if profiling:
            clock.profiled_cells += swept - began
            clock.profiled_nodes += now() - swept


@kernel
def _solve_circuits(rank: Rank, are_shared: bool, stage: Stage) -> None:
    circuits, around, clock, density = rank.circuits, rank.around, rank.clocks[0], rank.scheme.density
    start, stop = (circuits.local_groups, len(circuits.groups)) if are_shared else (0, circuits.local_groups)
    if start == stop:
        return
    began = now() - rank.wires.waiting[0]
    if len(around.arms):
        first, last = (
            (around.local_junctions, len(around.first_arms) - 1) if are_shared else (0, around.local_junctions)
        )
        call(rank.routines.set_losses, (around.arms, around.first_arms, first, last, density))
    for number in range(start, stop):
        is_frozen, levels = clock.status != HEALTHY, circuits.groups[number].levels
        if is_frozen and levels[0] == levels[1]:
            continue
        node = call(rank.routines.solve_group, (circuits, rank.mesh, rank.wires, number, stage, density, is_frozen))
        if node >= 0:
            fail(clock, UNSOLVED_CIRCUIT, node, stage)
    clock.in_circuits += now() - rank.wires.waiting[0] - began


@spliced
def advance_stage(rank: Rank, stage: Stage) -> None:
    """Shared junctions' vessels go first, so that their ends travel while the rest is advanced."""
    mesh, halo, wires, clock = rank.mesh, rank.halo, rank.wires, rank.clocks[0]
    if len(rank.around.squeezes.values) and clock.status == HEALTHY:
        call(rank.routines.squeeze, (rank.around.squeezes, mesh.blocks, stage))
    _advance_blocks(rank, 0, halo.blocks, stage)
    out, back = halo.outgoing, halo.incoming
    for k, end in enumerate(halo.sent):
        out[3 * k], out[3 * k + 1], out[3 * k + 2] = get_one(mesh.ends[end // LANES].state, end % LANES)
    start_exchange(wires, HALO_CHANNEL)
    _advance_blocks(rank, halo.blocks, len(mesh.blocks), stage)
    _solve_circuits(rank, False, stage)
    finish_exchange(wires, HALO_CHANNEL)
    if clock.status == HEALTHY:
        for k, end in enumerate(halo.received):
            set_one(mesh.ends[end // LANES].state, end % LANES, (back[3 * k], back[3 * k + 1], back[3 * k + 2]))
        _solve_nodes(rank, mesh.blocks[-1].nodes_stop if len(mesh.blocks) else 0, len(mesh.nodes), stage)
    _solve_circuits(rank, True, stage)

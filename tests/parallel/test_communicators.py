"""Run under mpirun on three ranks, with pytest-mpi."""

import numpy as np
import pytest

import parflow
from lumped import WITH_BLOCKS
from parflow.solver.integrator import Integrator
from support import (
    VEIN,
    WINDKESSEL,
    assert_same_waveforms,
    fork,
    menagerie,
    pulse,
    sucked_veins,
    tangle,
    thicket,
    vessel,
)

pytestmark = pytest.mark.mpi(min_size=3)


@pytest.fixture
def MPI():
    from mpi4py import MPI

    return MPI


def test_a_rank_sends_only_to_ranks_that_it_shares_a_junction_with(MPI):
    peers = {}

    class Watched(MPI.Intracomm):
        def Send_init(self, buffer, dest, tag):
            peers[dest] = len(buffer)
            return super().Send_init(buffer, dest, tag)

    chain = [vessel(name, k, k + 1) for k, name in enumerate("abcdef")]
    network = {"vessel": chain, "inlet": [pulse(0)], "outlet": [{"node": 6} | WINDKESSEL]}
    case, world = parflow.build_case(network | {"run": {"cells": 4, "t_end": 0.1}}), MPI.COMM_WORLD
    result = parflow.simulate(case, comm=Watched(world), owners=[0, 0, 1, 1, 2, 2])
    assert world.allgather(peers)[:3] == [{1: 3}, {0: 3, 2: 3}, {1: 3}]  # one end's A, q and p to each
    assert_same_waveforms(result, parflow.simulate(case, comm=MPI.COMM_SELF))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize(
    "network",
    [tangle, thicket, sucked_veins, lambda: menagerie(run={"dx": 0.01, "cycles": 1})],
    ids=["links", "many circuits", "choking", "cells"],
)
def test_any_partition_gives_the_same_result(MPI, network, seed):
    case = network()
    owners = np.random.default_rng(seed).integers(0, MPI.COMM_WORLD.size, len(case.vessels))
    assert_same_waveforms(parflow.simulate(case, owners=owners), parflow.simulate(case, comm=MPI.COMM_SELF))


@pytest.mark.parametrize("is_random", [False, True])
@pytest.mark.parametrize("name", WITH_BLOCKS)
def test_circuits_that_are_cut_into_blocks_give_the_same_result_too(MPI, small_blocks, name, is_random):
    case = WITH_BLOCKS[name]()
    owners = np.random.default_rng(0).integers(0, MPI.COMM_WORLD.size, len(case.vessels)) if is_random else None
    assert_same_waveforms(parflow.simulate(case, owners=owners), parflow.simulate(case, comm=MPI.COMM_SELF))


@pytest.mark.parametrize("place", ["leak", "drain"], ids=["in the circuit", "in cells"])
def test_a_failure_beside_a_shared_circuit_reaches_all_its_ranks(MPI, small_blocks, place):
    case, messages = tangle(run={"dt": 4e-4, "cycles": 4}), []
    case.set_profile(place, [0, 0.4, 1], initial_flow=[1e12 * (place == "leak"), 1e12, 1e12 * (place == "leak")])
    case.vessels.cells[case.vessels.name == "drain"] = 20
    for comm in MPI.COMM_WORLD, MPI.COMM_SELF:
        with pytest.raises(parflow.SolutionError) as failure:
            parflow.simulate(case, comm=comm)
        messages.append(str(failure.value).splitlines()[0])
    assert messages[0] == messages[1]


@pytest.mark.parametrize(("dt", "most"), [(5e-4, 0.1), (0.01, 0.4)], ids=["dt sets the step", "cells set it"])
def test_a_run_with_veins_seldom_waits_for_a_steps_verdict(MPI, monkeypatch, dt, most):
    veins = [vessel(name, k, k + 1, wall=VEIN, cells=10) for k, name in enumerate("abc")]
    network = {"vessel": veins, "inlet": [pulse(0, 1e-8)], "outlet": [{"node": 3} | WINDKESSEL]}
    case, clocks, timings = parflow.build_case(network | {"run": {"dt": dt, "t_end": 1}}), [], Integrator.timings
    monkeypatch.setattr(Integrator, "timings", lambda run: clocks.append(run.clock.copy()) or timings(run))
    assert_same_waveforms(parflow.simulate(case), parflow.simulate(case, comm=MPI.COMM_SELF))
    together, alone = clocks
    assert together["late_verdicts"] > (1 - most) * together["steps"] and not alone["late_verdicts"]


def test_two_communicators_run_two_cases_at_once(MPI):
    side = MPI.COMM_WORLD.rank % 2
    comm = MPI.COMM_WORLD.Split(side)
    case = fork(inlet=[pulse(0, 2e-6 * (1 + side))], run={"cells": 4, "t_end": 0.1})
    result = parflow.simulate(case if comm.rank == 0 else None, comm=comm)
    assert result.attributes["ranks"] == comm.size
    assert_same_waveforms(result, parflow.simulate(case, comm=MPI.COMM_SELF))
    comm.Free()


def test_bad_input_is_raised_on_every_rank(MPI):
    case = fork()
    case.run.cfl = -1 if MPI.COMM_WORLD.rank == 0 else 0.9
    with pytest.raises(parflow.InputError, match="cfl"):
        parflow.simulate(case)


def test_a_failed_solution_is_raised_on_every_rank(MPI):
    with pytest.raises(parflow.SolutionError, match="parent"):
        parflow.simulate(fork(inlet=[{"node": 0, "flow": -1e-3, "period": 1}]), owners=[2, 1, 0])


def test_a_callback_can_end_the_run_on_every_rank(MPI):
    def progress(now, end):
        raise parflow.RunStopped("enough")

    with pytest.raises(parflow.RunStopped, match="enough"):
        parflow.simulate(fork(), progress=progress)


@pytest.mark.parametrize("length", [0.02, 0.002], ids=["cells", "a link"])
def test_steps_that_are_taken_back_are_the_same_on_any_ranks(MPI, length):
    inflow = {"node": 0, "pressure": {"time": [0, 0.02, 0.0201, 1], "pressure": [0, 0, 4000, 4000]}}
    vessels = [
        vessel("parent", 0, 1, 0.03, VEIN),
        vessel("left", 1, 2, length, VEIN),
        vessel("right", 1, 3, 0.02, VEIN),
    ]
    case = fork(vessel=vessels, inlet=[inflow], run={"dx": 0.005, "t_end": 0.05})
    assert_same_waveforms(parflow.simulate(case, owners=[1, 2, 0]), parflow.simulate(case, comm=MPI.COMM_SELF))


def test_converge_gives_every_rank_the_same_estimate(MPI):
    case = fork(run={"dt": 2e-3, "cycles": 1})
    assert parflow.converge(case if MPI.COMM_WORLD.rank == 0 else None) == parflow.converge(case, comm=MPI.COMM_SELF)

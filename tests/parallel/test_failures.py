"""Each way a solution can fail, on rank 1 of 2."""

import re
from pathlib import Path

import numpy as np
import pytest

import parflow
from support import ARTERY, VEIN, WINDKESSEL, fork, launch, launch_faulty, pulse, vessel

RUN = "run", "fork", "-o", "out.h5", "--partition", "ranks.csv"


def prepare(case):
    parflow.save_case(case, "fork")
    Path("ranks.csv").write_text("vessel,rank\nparent,0\nleft,0\nright,1\n")


def assert_explained(err, cause, *vessels):
    assert err.count("the solution failed at t = ") == 1
    assert cause in err
    assert re.findall(r'vessel "(\w+)" at position .*A/A0 = .*flow = .*pressure = ', err) == list(vessels)
    assert "Likely cause:" in err
    assert "Traceback" not in err
    assert not Path("out.h5").exists()
    saved, failed_at = parflow.open_result("out.incomplete.h5"), float(re.search(r"t = (\S+) s", err)[1])
    assert not saved.attributes["complete"]
    assert saved.attributes["end_time"] < failed_at + 0.005  # a few steps
    assert np.isfinite(saved.read("probes/pressure")).all()
    return saved


@pytest.mark.parametrize(("fault", "cause"), [("nan", "(NaN)"), ("negative-area", "the area is no longer positive")])
def test_a_broken_cell(fault, cause):
    prepare(fork(output={"cycles": "all"}))
    saved = assert_explained(launch_faulty(fault, 1, "_close_cycle", 1, *RUN, code=4).stderr, cause, "right")
    assert len(saved.waveform("parent").time) > 190


def apart(inlet, wall):
    """The vessel "right" has an inlet of its own, and a closed end."""
    return fork(
        vessel=[vessel("parent", 0, 1), vessel("left", 1, 2), vessel("right", 3, 4, wall=wall, cells=2)],
        inlet=[pulse(0), {"node": 3} | inlet],
        outlet=[{"node": 2} | WINDKESSEL, {"node": 4, "reflection": 1}],
    )


@pytest.mark.slow
def test_a_supercritical_boundary():
    prepare(apart({"flow": {"time": [0, 0.2], "flow": [0, -0.1]}}, ARTERY))
    assert_explained(launch(2, *RUN, code=4).stderr, 'node "3" is supercritical', "right")


@pytest.mark.slow
def test_a_junction_that_fails_names_all_its_vessels():
    case = fork()
    case.set_profile("right", [0.5, 0.5], initial_flow=[-1e12, 0])
    prepare(case)
    assert_explained(launch(2, *RUN, code=4).stderr, 'node "1" does not converge', "parent", "left", "right")


@pytest.mark.slow
def test_a_node_that_does_not_converge():
    prepare(apart({"flow": 1e29}, VEIN | {"m": 3}))
    assert_explained(launch(2, *RUN, code=4).stderr, 'node "3" does not converge', "right")


@pytest.mark.slow
def test_a_circuit_that_does_not_converge():
    """More is drawn from a short, closed vessel than it holds."""
    case = apart({"flow": {"time": [0, 0.1, 0.11, 0.2], "flow": [0, 0, -1e-4, -1e-4]}}, ARTERY)
    case.run.cells, case.vessels.cells[2], case.vessels.length[2] = None, np.nan, 5e-4
    prepare(case)
    err = launch(2, *RUN, code=4).stderr
    assert re.search(r'at t = 0.10\d+ s: the circuit of links at node "[34]" does not converge', err)
    assert len(assert_explained(err, "The vessel collapses", "right").waveform("parent").time) > 95


@pytest.mark.slow
def test_a_vanishing_time_step():
    prepare(apart({"pressure": {"time": np.linspace(0, 0.2, 41), "pressure": np.geomspace(1, 1e20, 41)}}, VEIN))
    assert_explained(launch(2, *RUN, code=4).stderr, "the time step is vanishing", "right")


@pytest.mark.parametrize("place", ["advance", "_slab"])
def test_an_exception_on_one_rank_ends_all(place):
    prepare(fork())
    assert "ZeroDivisionError" in launch_faulty("exception", 1, place, 2, *RUN, code=1).stderr
    assert not Path("out.h5").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "call", "reason"),
    [("short-receive", "MPI_Waitall", "truncated"), ("bad-reduction", "MPI_Iallreduce", "op")],
)
def test_a_failed_mpi_call_in_compiled_code_ends_all_ranks_with_its_reason(fault, call, reason):
    prepare(fork())
    err = launch_faulty(fault, 1, "connect", 1, *RUN, code=1).stderr
    assert f"rank 1 failed, which ends all ranks:\n{call} returned an error" in err
    assert reason in err.partition("time loop:")[2].lower()
    assert not Path("out.h5").exists()

"""Which vessels get cells and which links, and the step."""

from dataclasses import replace

import numpy as np
import pytest

import parflow
from parflow.model.division import divide
from parflow.model.timing import default_step
from parflow.solver.ownership import assign_owners
from parflow.verification.tools import volumes
from support import ARTERY, WINDKESSEL, errors_against, fork, pulse, tangle, tube, vessel

STUB = [vessel("parent", 0, 1), vessel("left", 1, 2, 0.0024), vessel("right", 1, 3, 0.0025)]


def test_a_vessel_shorter_than_dx_is_a_link_unless_cells_are_asked_for():
    links, cells = (divide(fork(vessel=STUB, run={"dx": 0.0025, "short_vessels": way})) for way in ("links", "cells"))
    assert (links.cells.tolist(), links.links.tolist()) == ([40, 0, 2], [0, 1, 0])
    assert (cells.cells.tolist(), cells.links.any()) == ([40, 2, 2], False)


def test_the_step_is_the_one_asked_for_however_short_a_vessel_is():
    case = fork(vessel=STUB, run={"dt": 5e-4, "cycles": 2})
    case.vessels.length[1] = 1e-6
    assert parflow.simulate(case).attributes["steps"] == 800


def test_the_step_shrinks_if_the_flow_outruns_the_mesh():
    gentle, violent = (tube(pulse(0, flow), {"reflection": 0}, length=0.05, run={"dt": 1e-3}) for flow in (1e-6, 1e-4))
    assert gentle.attributes["steps"] == 2000 < violent.attributes["steps"]


def test_dt_replaces_a_cases_dx_or_cells_and_the_other_way_round(cli):
    case = fork()
    case.vessels.cells[0] = 1000
    parflow.save_case(case, "fork")
    assert "time step 0.5 ms" in cli("run", "fork", "--dt", "0.5 ms").out
    assert parflow.load_case("fork.h5", {"run.dx": 0.01}).run.dt is None
    with pytest.raises(parflow.InputError, match="give dt or dx, not both"):
        fork(run={"dt": 1e-3, "dx": 1e-3})
    assert "Is it in ms?" in cli("check", "fork", "--dt", 0.5).err
    assert "the limit is" in cli("check", "fork", "--dt", 1e-13, code=2).err


def test_the_scheme_follows_the_mesh_unless_it_is_given():
    case = parflow.load_case(parflow.save_case(parflow.load_case("carotid"), "saved")).copy()
    assert (case.run.limiter, case.run.cfl) == ("third-order", 1.18)
    assert replace(case.run, cfl=0.5).cfl == 0.5 and replace(case.run, limiter="mc").cfl == 0.9
    case.run.dx = 0.005
    assert (case.run.limiter, case.run.cfl) == ("minmod", 0.9)
    case.run.cfl /= 2
    assert parflow.load_case(parflow.save_case(case, "again")).run.cfl == 0.45


def test_a_lower_cfl_shortens_the_default_step_and_keeps_the_cells():
    usual, cautious = (divide(fork(run=run)) for run in ({}, {"cfl": 0.59}))
    assert cautious.longest_step == pytest.approx(usual.longest_step / 2)
    assert cautious.cells.tolist() == usual.cells.tolist()


@pytest.mark.parametrize(("period", "width"), [(1, 0.3), (0.1, 0.3), (1, 0.02), (4, 0.02)])
def test_the_default_step_follows_a_slow_a_fast_and_a_sharp_pulse(period, width):
    time = np.linspace(0, period, 4001)
    inlet = {"flow": {"time": time, "flow": 1e-5 * np.exp(-(((time / period - 0.5) / (width / 3)) ** 2))}}
    settings = {"inlet": inlet, "outlet": WINDKESSEL, "wall": ARTERY, "length": 0.5}
    usual = tube(**settings, run={"cycles": 1})
    pressure, flow = errors_against(usual, tube(**settings, run={"cycles": 1, "dt": default_step(usual.case) / 4}))
    assert pressure < 0.005 and flow < 0.005


def test_the_default_step_does_not_miss_a_pulse_between_two_steps():
    inlet = {"flow": {"time": [0, 0.1001, 0.1005, 0.101, 1], "flow": [0, 0, 1e-5, 0, 0]}}
    volume = volumes(tube(inlet, {"reflection": 1}, run={"t_end": 0.2}, output={"fields": 0.2}))
    assert volume[1] - volume[0] == pytest.approx(4.5e-9, rel=0.01)


def test_links_end_at_every_step_of_a_profile():
    case = fork(run={})
    case.set_profile("left", [0, 0.37, 0.37, 0.8, 0.8, 1], radius=[0.004, 0.004, 0.003, 0.003, 0.004, 0.004])
    _, start, stop = divide(case).link_spans()
    assert {0.37, 0.8, 1} < set(stop) and (stop > start).all()


def test_a_circuit_stays_whole_and_is_weighed(cli):
    case = tangle()
    owner = assign_owners(case, divide(case), 3)
    assert len(set(owner[np.strings.startswith(case.vessels.name, "bed")])) == 1
    parflow.save_case(case, "tangle")
    assert '"imbalance": 2.' in cli("partition", "tangle", "-n", 3, "--json").out


def test_a_rigid_vessel_keeps_its_shape_far_from_a_narrowing():
    case = fork(
        defaults={"young": "rigid"},
        vessel=[vessel("v", 0, 2, wall={"radius": 0.002})],
        outlet=[{"node": 2, "p_out": 0}],
        run={},
    )
    case.set_profile("v", [0, 0.7, 0.75, 0.8, 1], radius=[0.002, 0.002, 0.001, 0.002, 0.002])
    assert parflow.simulate(case).waveform("v").area == pytest.approx(np.pi * 0.002**2)

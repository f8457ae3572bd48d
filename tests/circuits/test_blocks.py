"""Circuits that are cut into blocks, against the same circuits whole."""

import numpy as np
import pytest
from numba import njit

import parflow
from lumped import WITH_BLOCKS
from parflow import networks
from parflow.circuits import dissection
from parflow.circuits.dissection import dissect
from parflow.circuits.fronts import factorise_front, pass_on, take_back
from parflow.model.division import divide
from parflow.solver.ownership import assign_owners
from parflow.verification.elements import branch
from parflow.verification.tools import volumes
from support import assert_identical, tangle


@pytest.mark.parametrize(("own", "rim"), [(8, 0), (0, 8), (24, 16), (40, 56)])
def test_a_front_leaves_its_schur_complement_and_solves_for_its_own_nodes(own, rim):
    size, random = own + rim, np.random.default_rng(own)
    dense, inflows = size * np.eye(size) - random.random((size, size)), random.normal(size=size)
    matrix, x, exact = dense.T.copy(), inflows.copy(), np.linalg.solve(dense, inflows)
    up(matrix.ravel(), own, size, x)
    assert matrix.T[own:, own:] == pytest.approx(np.linalg.inv(np.linalg.inv(dense)[own:, own:]), abs=1e-12)
    x[own:] = np.linalg.solve(matrix.T[own:, own:], x[own:])
    down(matrix.ravel(), matrix[own:, :own].flatten(), own, size, x)
    assert x == pytest.approx(exact, abs=1e-15)


@njit
def up(matrix, own, size, x):
    factorise_front(matrix, own, size)
    pass_on(matrix, size, x, 0, own)


@njit
def down(left, right, own, size, x):
    take_back(left, right, own, size, x)


@pytest.mark.parametrize("name", WITH_BLOCKS)
def test_cutting_changes_the_result_by_no_more_than_newtons_error(monkeypatch, name):
    whole = parflow.simulate(case := WITH_BLOCKS[name]())
    assert not len(dissect(case, divide(case)).pieces)
    monkeypatch.setattr(dissection, "BLOCK_LINKS", 12)
    assert dissect(case, divide(case)).pieces["level"].max() > 3
    cut = parflow.simulate(case)
    for quantity in "probes/pressure", "probes/flow":
        expected = whole.read(quantity)
        assert cut.read(quantity) == pytest.approx(expected, abs=1e-7 * abs(expected).max())


def test_a_bed_that_elements_glue_together_still_keeps_its_factor(small_blocks):
    case = tangle(element=[branch(f"shunt {k}", "resistor", k, k + 1, r=1e12) for k in range(215)])
    cuts = dissect(case, divide(case))
    assert cuts.pieces["rim"].max() < 10 and cuts.pieces["keeps_factor"].all()


def test_volume_is_conserved_across_the_cuts(small_blocks):
    closed = [{"node": node, "reflection": 1} for node in ("rcr", "r", "p", "echo", "pressure", "velocity")]
    ramp = {"node": "flow", "flow": {"time": [0, 0.1], "flow": [0, 4e-6]}}
    volume = volumes(parflow.simulate(tangle(inlet=[ramp], outlet=closed, run={"dt": 4e-4, "cycles": 1})))
    assert volume[-1] - volume[0] == pytest.approx(2e-7, abs=1e-13 * volume[0])


def test_a_cut_circuit_resumes_to_the_same_bits(small_blocks):
    parflow.simulate(case := tangle(4), "whole.h5")
    for _ in range(30):
        with pytest.raises(parflow.RunStopped):
            parflow.simulate(case, "out.h5", resume=True, max_walltime=1e-3)
    parflow.simulate(case, "out.h5", resume=True)
    assert_identical("out.h5", "whole.h5")


@pytest.mark.parametrize("ranks", [2, 3, 8, 32])
def test_a_bed_is_shared_evenly_and_powers_of_two_repeat_only_the_highest_fronts(ranks):
    division = divide(case := networks.bed(20_000))
    owner, cuts = assign_owners(case, division, ranks), dissect(case, division)
    loads = np.bincount(owner, division.links, ranks)
    assert loads.max() < 1.07 * loads.mean()
    pieces, counts = np.unique(cuts.holders(owner)[0], return_counts=True)
    assert (cuts.pieces["level"][pieces[counts > 1]] > 0).all()
    assert ranks == 3 or pieces[counts > 1].tolist() == list(range(1, ranks))

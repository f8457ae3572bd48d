"""The sparse solve against a dense one."""

import numpy as np
import pytest
from numba import njit

import parflow
from parflow.circuits.dissection import dissect
from parflow.circuits.elimination import factorise_forward, substitute_back, substitute_forward
from parflow.circuits.ordering import order_nodes
from parflow.model.division import divide
from parflow.solver.integrator import Integrator
from parflow.solver.mesh import LocalMesh
from parflow.solver.part import Cutter
from support import tangle


@njit
def solve(system, count, is_factored):
    if is_factored:
        substitute_forward(system, 0, 0, count)
    else:
        factorise_forward(system, 0, 0, count)
    substitute_back(system, 0, 0, count)


def test_an_unsymmetric_system_of_trees_and_loops():
    case, random = tangle(), np.random.default_rng(1)
    circuits = LocalMesh(
        Cutter(case, mesh := divide(case), dissect(case, mesh), np.zeros(len(case.vessels), int)).part(0)
    ).circuits
    system, count, links = circuits.system, circuits.scope.count, circuits.elements["links"]
    nodes, entries, dense = links["nodes"], links["entries"], np.eye(count)
    system.matrix[0, :count] = 1
    for side in range(2):
        own, other = random.uniform(1, 2, len(nodes)), -random.uniform(0, 1, len(nodes))
        np.add.at(dense, (nodes[:, side], nodes[:, side]), own)
        np.add.at(dense, (nodes[:, side], nodes[:, 1 - side]), other)
        np.add.at(system.matrix[0], np.r_[nodes[:, side], entries[:, side]], np.r_[own, other])
    for is_factored in False, True:
        system.change[:count] = inflows = random.normal(size=count)
        solve(system, count, is_factored)
        assert system.change[:count] == pytest.approx(np.linalg.solve(dense, inflows), abs=1e-13)


def test_a_tree_needs_no_fill():
    child = np.arange(1, 5000)
    parent = (np.random.default_rng(0).random(len(child)) * child).astype(int)
    ordering = order_nodes(np.c_[parent, child], *np.full((2, 5000), -1))
    assert len(ordering.entries) == len(child)
    earlier = np.where(ordering.turn[child] < ordering.turn[parent], child, parent)
    assert len(set(earlier)) == len(child)  # so each node has one later neighbour


def test_a_dear_factor_is_kept_and_a_cheap_one_is_not(monkeypatch):
    found, timings = [], Integrator.timings

    def watched(run):
        found.extend(run.mesh.circuits.kernel_view.groups)
        return timings(run)

    monkeypatch.setattr(Integrator, "timings", watched)
    stages = 3 * parflow.simulate(tangle()).attributes["steps"]
    [cheap], [dear] = ([batch for batch in found if batch["keeps_factor"] == keeps] for keeps in (False, True))
    assert cheap["factorisations"] == cheap["iterations"] >= stages
    assert 3 <= dear["factorisations"] < stages / 10

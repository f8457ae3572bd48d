"""On random networks, how a network is written down must not matter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import parflow
from parflow.networks import bed
from support import ARTERY, VEIN, WINDKESSEL, assert_same_waveforms, pulse, vessel


@st.composite
def networks(draw):
    """A tree from node 0, and some more vessels that close loops."""
    parents = [0, *(draw(st.integers(1, node)) for node in range(1, draw(st.integers(2, 7))))]
    pairs = [(parent, node) for node, parent in enumerate(parents, 1)]
    inner = st.sampled_from(parents[1:])
    pairs += draw(st.lists(st.tuples(inner, inner), max_size=2))
    radius, walls = st.floats(0.004, 0.006), st.sampled_from([ARTERY, VEIN, ARTERY | {"e_0": None, "tau": None}])
    return [
        vessel(f"v{k}", *pair, draw(st.floats(0.05, 0.2)), draw(walls), radius=None, cells=24)
        | {"radius_in": draw(radius), "radius_out": draw(radius)}
        for k, pair in enumerate(pairs)
    ]


def simulated(vessels, label=lambda node: node):
    ends = [row[side] for row in vessels for side in ("from", "to")]
    network = {
        "vessel": [row | {"from": label(row["from"]), "to": label(row["to"])} for row in vessels],
        "outlet": [{"node": label(node)} | WINDKESSEL for node in ends if node and ends.count(node) == 1],
        "inlet": [pulse(label(0), 1e-6, 0.4)],
    }
    return parflow.simulate(parflow.build_case(network | {"run": {"cycles": 1}}))


def assert_close(result, site, other, other_site, tolerance, sign=1):
    ours, theirs = result.waveform(*site), other.waveform(*other_site)
    assert abs(ours.pressure - theirs.pressure).max() <= tolerance * abs(result.read("probes/pressure")).max()
    assert abs(ours.flow - sign * theirs.flow).max() <= tolerance * 2e-6


@pytest.mark.slow
@settings(max_examples=15)
@given(networks(), st.data())
def test_reversing_a_vessel_changes_nothing(vessels, data):
    turned = data.draw(st.sampled_from(vessels))
    swap = {
        "from": turned["to"],
        "to": turned["from"],
        "radius_in": turned["radius_out"],
        "radius_out": turned["radius_in"],
    }
    result, other = simulated(vessels), simulated([row | swap if row is turned else row for row in vessels])
    for row in vessels:
        assert_close(result, (row["name"], 0), other, (row["name"], row is turned), 1e-8, -1 if row is turned else 1)


@pytest.mark.slow
@settings(max_examples=15)
@given(networks(), st.data())
def test_renumbering_nodes_and_reordering_vessels_changes_nothing(vessels, data):
    numbers = data.draw(st.permutations(range(10)))
    result, other = simulated(vessels), simulated(data.draw(st.permutations(vessels)), numbers.__getitem__)
    for row in vessels:
        assert_close(result, (row["name"],), other, (row["name"],), 1e-8)


@pytest.mark.slow
@settings(max_examples=15)
@given(networks(), st.data())
def test_splitting_a_vessel_changes_no_more_than_the_mesh_error(vessels, data):
    cut = data.draw(st.sampled_from(vessels))
    half, middle = cut | {"length": cut["length"] / 2, "cells": 12}, np.mean([cut["radius_in"], cut["radius_out"]])
    halves = [half | {"to": 99, "radius_out": middle}, half | {"name": "rest", "from": 99, "radius_in": middle}]
    result, other = simulated(vessels), simulated([row for row in vessels if row is not cut] + halves)
    assert_close(result, (cut["name"], 0.5), other, ("rest", 0), 0.01)
    assert_close(result, ("v0", 0), other, ("v0", 0), 0.01)


def test_the_start_does_not_depend_on_the_threads_of_the_blas():
    case, results = bed(5000), []
    case.run.cycles, case.run.t_end, case.run.start = None, 0.003, "periodic"
    for threads in 1, 2:
        with threadpool_limits(threads):
            results.append(parflow.simulate(case))
    assert_same_waveforms(*results)

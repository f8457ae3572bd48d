"""Generated networks and their partitions."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import parflow
import partition
from parflow import networks
from parflow.model import linear
from parflow.model.periodic import start_of
from parflow.model.summary import summarise
from parflow.run import resources
from support import MMHG, assert_identical, launch


def test_a_tree_obeys_murrays_law():
    vessels = networks.tree(501, seed=3).vessels
    cubed_below = np.bincount(vessels.start, vessels.radius_in**3, minlength=502)[vessels.end]
    assert len(vessels) == 501
    assert cubed_below[cubed_below > 0] == pytest.approx(vessels.radius_out[cubed_below > 0] ** 3, rel=1e-12, abs=0)


@pytest.mark.parametrize(("kind", "loops"), [("tree", 0), ("irregular-tree", 0), ("mesh", 50)])
def test_a_generated_case_is_seeded_and_has_a_humans_pressures(cli, kind, loops):
    for folder, seed in ("a", 1), ("b", 1), ("c", 2):
        cli("generate", kind, "-n", 201, "--seed", seed, "-o", folder)
    a, b, c = (Path(folder, "vessels.csv").read_text() for folder in "abc")
    assert a == b != c
    assert cli("check", "a").err == ""
    case = parflow.load_case("a")
    assert len(case.vessels) - len(case.nodes) + 1 == loops
    pressure = parflow.simulate(case).waveform("aorta").pressure / MMHG
    assert 60 < pressure.min() < 90 < 105 < pressure.max() < 140


def test_irregular_lengths_have_no_floor():
    for case, ratio in (networks.irregular_tree(5001), 7), (networks.bed(5000), 70 / 3):
        radii = np.log(case.vessels.length / case.vessels.radius_in / ratio)
        assert abs(np.exp(radii).mean() - 1) < 0.07 and 0.75 < radii.std() < 0.9 and radii.min() < -2.3


@pytest.mark.parametrize("vessels", [100, 137, 801, 3000])
def test_a_bed_is_one_net_without_dead_ends_whose_blood_flows_as_in_capillaries(cli, vessels):
    cli("generate", "bed", "-n", vessels, "-o", "bed")
    case = parflow.load_case("bed", {"run.cycles": 1})
    case.output.probes, degree = None, np.bincount(case.vessels.nodes().ravel())
    assert 0.7 * vessels < len(case.vessels) <= vessels
    assert (degree == 1).sum() == 1 + len(case.outlets) and np.median(degree) == (3 if vessels > 500 else 2)
    result = parflow.simulate(case)
    speeds = abs(result.read("probes/flow") / result.read("probes/area")).mean(axis=1)
    assert 2e-4 < np.median(speeds) < 1e-2


def test_grafting_keeps_each_outlets_flow_and_the_pressures(adan56):
    grafted = parflow.simulate(networks.graft(parflow.load_case("adan56", {"run.cycles": 2, "run.dx": "5 mm"}), 1001))
    for name in adan56.vessels:
        before, after = adan56.waveform(name), grafted.waveform(name)
        assert after.flow.mean() == pytest.approx(before.flow.mean(), rel=0.05), name
        assert after.pressure.mean() == pytest.approx(before.pressure.mean(), rel=0.02), name


def test_adan56_keeps_its_resistance_at_100_000_vessels():
    original = parflow.load_case("adan56")
    summary = summarise(networks.graft(original, 100_001))
    assert summary.vessels == 100_001
    assert summary.resistance == pytest.approx(summarise(original).resistance, rel=1e-6)


@pytest.mark.parametrize("stretch", [1, 4])
def test_100_001_vessels_are_balanced_on_1_024_ranks(stretch):
    case = networks.tree(100_001)
    weights = 2 + np.ceil(stretch * case.vessels.length / 0.0025)
    loads = np.bincount(partition.split(case.vessels.nodes(), weights, 1024), weights, 1024)
    assert loads.max() < 1.05 * loads.mean()


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=30), st.integers(1, 7))
def test_each_part_gets_exactly_the_foreign_ends_at_its_nodes(edges, parts):
    ends = np.array(edges)
    owner = partition.split(ends, np.ones(len(ends)), parts)
    node, part = ends.ravel(), np.repeat(owner, 2)
    needed = {
        (a, part[b]) for a in range(len(node)) for b in range(len(node)) if node[a] == node[b] and part[a] != part[b]
    }
    assert sorted(zip(*partition.deliveries(ends, owner), strict=True)) == sorted(needed)
    assert sorted(partition.locality_order(ends)) == list(range(len(ends)))


@pytest.mark.slow
def test_a_partition_is_reported_drawn_saved_and_used(cli):
    facts = json.loads(cli("partition", "bifurcation", "-n", 2, "-o", "two.csv", "--plot", "two.png", "--json").out)
    assert [facts[key] for key in ("cut_junctions", "most_neighbours", "bytes_per_stage")] == [1, 1, 3 * 24]
    assert Path("two.png").stat().st_size > 1000
    cli("run", "bifurcation", "--cycles", 1, "-o", "one.h5")
    launch(2, "run", "bifurcation", "--cycles", 1, "-o", "two.h5", "--partition", "two.csv")
    assert_identical("one.h5", "two.h5")
    assert "rank must be from 0 to 0" in cli("run", "bifurcation", "--partition", "two.csv", code=2).err


def test_a_vast_beds_estimates_agree_with_those_of_a_plain_factor(monkeypatch):
    case = networks.bed(3000)
    case.run.start = "periodic"
    plain, estimate = summarise(case), start_of(case)[0]
    monkeypatch.setattr(linear, "MOST_LOOPS", 10)
    vast = summarise(case)
    assert vast.resistance == pytest.approx(plain.resistance, rel=1e-9)
    assert vast.approach.decay_time == pytest.approx(plain.approach.decay_time, rel=1e-9)
    assert start_of(case)[0].pressure == pytest.approx(estimate.pressure, rel=1e-9)


def test_a_bed_that_does_not_fit_is_refused_before_anything_is_factored(monkeypatch):
    case = networks.bed(3000)
    monkeypatch.setattr(resources, "_memory_limits", lambda: [1e8])
    monkeypatch.setattr(linear, "MOST_LOOPS", 10)
    monkeypatch.delattr(linear.LinearNetwork, "factorised")
    with pytest.raises(parflow.InputError, match=r"needs about \d+ MB of memory"):
        parflow.simulate(case)

"""From a graph to vessels: what is mended, and what must stay as it was."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up import LENGTHS, LINES, NARROWED, POINTS, RADII, SEGMENTS
from parflow.geometry.chains import chains_of
from parflow.geometry.cleaning import facts_of, main_pieces, with_radii, without_empty_steps
from parflow.geometry.graph import NO_NODES, Graph

FIRST = np.zeros(1, int)


def graph(points, segments, radii):
    segments = np.array(segments)
    points = np.array([[*point, 0, 0][:3] for point in points], float)
    return Graph.of("graph", points, segments, np.array(radii, float)[segments])


def chain(x, radii):
    return graph(np.array(x)[:, None], np.c_[range(len(x) - 1), range(1, len(x))], radii)


def shape(chains, vessel=0):
    rows = chains.profiles.vessel == vessel
    x, radii = (chains.profiles.position[rows], chains.profiles.radius[rows]) if rows.any() else ([0, 1], None)
    return chains.length[vessel] * np.array(x), chains.radii[vessel] if radii is None else radii


def integrals(x, radii):
    """Length, and volume and resistance but for constants, by Gauss's rule."""
    places, weights = np.polynomial.legendre.leggauss(24)
    radius = radii[:-1, None] + np.diff(radii)[:, None] * (places + 1) / 2
    return [np.diff(x) @ radius**power @ weights / 2 for power in (0, 2, -4)]


@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(0.01, 5), st.floats(0.3, 3)), min_size=2, max_size=40))
def test_any_chain_keeps_its_length_volume_and_resistance(steps):
    lengths, radii = np.transpose(steps)
    x = np.cumsum(lengths)
    assert integrals(*shape(chains_of(chain(x, radii), FIRST, FIRST))) == pytest.approx(integrals(x, radii), rel=1e-5)


def test_a_narrowing_stays_and_noise_goes():
    x = np.linspace(0, 50, 501)
    radii = 2 - 1.2 * np.exp(-(((x - 15) / 2) ** 2)) + np.random.default_rng(0).uniform(-0.02, 0.02, len(x))
    places, kept = shape(chains_of(chain(x, radii), FIRST, FIRST))
    assert len(kept) < 15
    assert kept.min() == pytest.approx(0.8, rel=0.04)
    assert places[kept.argmin()] == pytest.approx(15, abs=0.3)


def test_radii_that_flicker_by_a_voxel_are_smoothed_but_a_narrowing_among_them_is_not():
    x = np.arange(400.0)
    radii = 1.2 + 0.3 * np.random.default_rng(0).integers(0, 2, len(x)) - 0.9 * (abs(x - 100) < 5)
    chains = chains_of(line := chain(x, radii), FIRST, FIRST)
    places, kept = shape(chains)
    assert "flicker by 300 mm" in line.changes[0]
    assert len(kept) < 20
    assert kept.min() < 0.6
    assert places[kept.argmin()] == pytest.approx(100, abs=5)
    assert integrals(places, kept) == pytest.approx(integrals(x, radii), rel=1e-5)


def test_vessels_lead_away_from_the_inlet_however_the_segments_are_listed():
    random = np.random.default_rng(0)
    chains = chains_of(graph(POINTS, random.permuted(random.permutation(SEGMENTS), axis=1), RADII), FIRST, FIRST)
    assert sorted(chains.ends.tolist()) == sorted([line[0], line[-1]] for line in LINES)
    assert chains.length.sum() == pytest.approx(LENGTHS.sum())
    narrowed = chains.ends[:, 1].tolist().index(LINES[NARROWED][-1])
    assert shape(chains, narrowed)[1].min() == pytest.approx(1.0, rel=0.02)
    kept = np.c_[chains.centrelines.x, chains.centrelines.y, chains.centrelines.z]
    assert set(chains.centrelines.vessel) == set(range(len(LINES)))
    assert np.linalg.norm(kept[:, None] - POINTS, axis=2).min(axis=1).max() < 1e-6


def test_parallel_vessels_and_rings_stay():
    points = [(0, 0), (1, 0), (2, 1), (2, -1), (3, 0), (4, 0), (3, 1), (4, 1)]
    segments = [(0, 1), (1, 2), (2, 4), (1, 3), (3, 4), (1, 4), (4, 5), (4, 6), (6, 7), (7, 4)]
    chains = chains_of(graph(points, segments, [0.1] * 8), FIRST, FIRST)
    assert sorted(chains.ends.tolist()) == [[0, 1], [1, 4], [1, 4], [1, 4], [4, 4], [4, 5]]
    assert sorted(chains.length) == pytest.approx([1, 1, 2, 8**0.5, 8**0.5, 2 + 2**0.5])


@pytest.mark.parametrize("zero", [0, 1e-30])
def test_steps_of_no_length_go_and_radii_of_zero_take_their_neighbours(zero):
    mended = with_radii(without_empty_steps(chain([0, 1, 1, 1, 2, 2.5, 4, 9], [1, 1, 1, 1, zero, zero, zero, 2]))[0])
    assert facts_of(mended) == "5 segments, 2 ends, 0 loops, 1 piece; 9 m in all"
    assert mended.radii.tolist() == [[1, 1], [1, 1], [1, 1], [1, 2], [2, 2]]
    assert [change.split(" in ")[0] for change in mended.changes] == [
        "Dropped 2 steps of length zero.",
        "Mended a radius of zero",
    ]


@pytest.mark.parametrize(("inlets", "keeps_all", "length"), [([], False, 5), ([0], False, 1), ([], True, 6)])
def test_which_pieces_are_kept(inlets, keeps_all, length):
    """The longest is a ring, which no blood can enter."""
    points = [(0, 0), (1, 0), (0, 2), (5, 2), (0, 4), (9, 4), (5, 9)]
    pieces = graph(points, [(0, 1), (2, 3), (4, 5), (5, 6), (6, 4)], [0.1] * 7)
    kept = main_pieces(pieces, np.r_[NO_NODES, np.array(inlets, int)], keeps_all)
    assert kept.lengths.sum() == length
    assert kept.changes[0].startswith("Left out")

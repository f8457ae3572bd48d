"""What a bare graph is given, so that it runs."""

import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import made_up
import parflow
from made_up import POINTS, RADII, SEGMENTS, TIPS
from support import MMHG, assert_same_waveforms


def tree(**options):
    return parflow.from_graph(POINTS / 1e3, SEGMENTS, RADII / 1e3, **options)


def inlets_of(case):
    return [case.nodes[inlet.node] for inlet in case.inlets]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    case = tree(flow="4 mL/s", period=0.8, pressure=(140 * MMHG, 90 * MMHG))
    return parflow.simulate(case, tmp_path_factory.mktemp("tree") / "tree.h5")


def test_the_inflow_period_and_pressures_are_as_asked(result):
    _, pressure, flow, _ = result.waveform("v1", 0)
    assert result.attributes["period"] == 0.8
    assert flow.mean() == pytest.approx(4e-6, rel=2e-3)
    assert (pressure.max() / MMHG, pressure.min() / MMHG) == pytest.approx((140, 90), abs=0.3)


def test_outlets_share_by_the_cube_of_their_radius(result):
    outlets = result.case.outlets
    radii = [RADII[made_up.LINES[TIPS.index(int(node)) + 3]].mean() for node in result.case.nodes[outlets.node]]
    sizes = (outlets.r1 + outlets.r2) * np.power(radii, 3)
    assert sizes == pytest.approx(sizes.mean(), rel=0.04)


def test_a_saved_case_keeps_its_centrelines_and_says_what_was_assumed(result):
    path = parflow.save_case(result.case, "saved")
    provenance, again = tomllib.loads(path.read_text())["provenance"], parflow.load_case(path)
    topics = {key: [line.split(":")[0].split()[0] for line in lines] for key, lines in provenance.items()}
    assert topics == {
        "measured": ["Lengths,", "Flow"],
        "assumed": ["Inlet", "Walls", "Blood", "Pulse", "Radii", "Outlets", "Outlets"],
        "changed": ["Joined"],
    }
    assert np.array_equal(again.centrelines.z, result.case.centrelines.z)
    assert_same_waveforms(parflow.simulate(again), result)


def test_paraview_gets_the_vessels_along_their_centrelines(cli, result):
    cli("export", result.path, "-o", "tree.vtkhdf")
    with h5py.File("tree.vtkhdf") as file:
        drawn = 1e3 * file["VTKHDF/Points"][()]
    steps = np.diff(drawn, axis=0)
    along = np.clip(np.einsum("psk,sk->ps", POINTS[:, None] - drawn[:-1], steps) / ((steps**2).sum(1) + 1e-30), 0, 1)
    gaps = np.linalg.norm(drawn[:-1] + along[..., None] * steps - POINTS[:, None], axis=2)
    assert gaps.min(axis=1).max() < 0.2  # each bulges by 3 mm from its chord


@pytest.mark.parametrize(("walls", "k1", "k2", "k3"), [("mynard", 3e5, -900, 3.37e4), ("olufsen", 2e6, -2253, 8.65e4)])
def test_the_wall_has_the_published_stiffness(walls, k1, k2, k3):
    case = parflow.from_graph([[0, 0], [0.05, 0]], [[0, 1]], [0.002], walls=walls)
    _, pressure, _, area = parflow.simulate(case).waveform("v1")
    stiffness = np.polyfit(np.sqrt(area / np.pi) / 0.002, pressure, 1)[0]
    assert stiffness == pytest.approx(4 / 3 * (k1 * np.exp(k2 * 0.002) + k3), rel=1e-3)


def test_without_a_root_the_widest_end_is_the_inlet():
    random, said = np.random.default_rng(0), []
    case = parflow.from_graph(POINTS / 1e3, random.permuted(SEGMENTS, axis=1), RADII / 1e3, log=said.append)
    assert inlets_of(case) == ["0"]
    assert any("the widest end" in line for line in said)


def test_inlets_go_by_name_or_by_place_in_the_files_unit(cli):
    place = ",".join(f"{x:.0f}" for x in POINTS[TIPS[0]])
    out = cli("import", *made_up.swc(), "--unit", "mm", "--inlet", place, TIPS[2] + 1, "--flow", "2 mL/s").out
    case = parflow.load_case("tree")
    assert place.startswith("-")
    assert "as asked" in out
    assert inlets_of(case) == [str(TIPS[0] + 1), str(TIPS[2] + 1)]
    assert sum(inlet.waveform.over_a_period().mean() for inlet in case.inlets) == pytest.approx(2e-6)
    assert "1" in case.nodes[case.outlets.node]


def test_an_inlet_at_a_fork_gets_a_stub():
    case = tree(inlets=made_up.LINES[0][-1], walls="rigid")
    assert (inlets_of(case), len(case.vessels), len(case.outlets)) == (["16-end"], 8, 5)


def test_a_waveform_from_a_file_is_used_as_it_is():
    Path("q.csv").write_text("time [ms],flow [mL/min]\n0,120\n200,600\n400,120\n900,120\n")
    waveform = tree(flow=Path("q.csv")).inlets[0].waveform
    assert (waveform.period, *1e6 * waveform.values) == pytest.approx([0.9, 2, 10, 2, 2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": POINTS}, "would be 110 m across. Lengths are in metres"),
        ({"points": POINTS[:, 0]}, r"points has the shape \(113,\)"),
        ({"points": POINTS * np.nan}, r"points\[0\] is .* must be finite"),
        ({"segments": SEGMENTS + 1}, r"segments\[111\] is .* numbered 0 to 112"),
        ({"segments": np.zeros((0, 2))}, "no segments"),
        ({"radii": RADII}, "more than an aorta's"),
        ({"radii": -RADII}, r"radii\[0\] is -3.0"),
        ({"radii": RADII[:5]}, "113 points or 112 segments"),
        ({"radii": 0 * RADII}, "no radius"),
        ({"inlets": [500]}, "no node of that name"),
        ({"inlets": [0, 0]}, "twice"),
        ({"inlets": [0, *TIPS]}, "no way out"),
        ({"inlets": [(1, 1, 1)]}, "no end is near"),
        ({"flow": 5}, "would enter at"),
        ({"pressure": (120, 80)}, "from 1 to 400 mmHg"),
        ({"walls": "soft"}, 'must be "mynard" or'),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(parflow.InputError, match=message):
        parflow.from_graph(**{"points": POINTS / 1e3, "segments": SEGMENTS, "radii": RADII / 1e3} | changes)

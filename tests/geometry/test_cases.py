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
    case = tree(flow="4 mL/s", period="800 ms", pressure=(140 * MMHG, 90 * MMHG))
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


def test_places_are_in_the_unit_of_the_headings_and_columns_of_walls_are_named_as_unused(cli):
    Path("nodes.csv").write_text("id,x [mm],y [mm]\na,0,0\nb,0,30\nc,10,60\nd,-10,60\n")
    Path("edges.csv").write_text("from,to,radius [mm],young [kPa]\na,b,2,900\nb,c,1.5,900\nb,d,1.5,900\n")
    said = cli("import", "nodes.csv", "edges.csv", "--inlet", "10,60,0", "-o", "case")
    assert 'geometry alone, and not "young"' in said.err
    assert inlets_of(case := parflow.load_case("case")) == ["c"]
    assert case.vessels.length.max() == pytest.approx(1e-3 * np.hypot(10, 30))


def test_a_viscosity_comes_before_the_files_rheology_and_a_steady_file_has_no_period(cli):
    Path("RheolParams.dat").write_text(
        "1 2 3 bifpar\n3 1.05 55 constvisc\n0.4 consthd\n1 varyviscosity\n1 phaseseparation\n"
    )
    said = cli("import", *made_up.bed(), "RheolParams.dat", "--viscosity", "2 cP", "--period", 0.2, "-o", "case")
    blood = parflow.load_case("case").blood
    assert (blood.rheology, blood.viscosity) == ("newtonian", pytest.approx(2e-3))
    assert "the period is not used" in said.err
    assert "Give the unit" in cli("import", *made_up.bed(), "--viscosity", 4, code=2).err


def test_files_that_were_read_are_not_replaced(cli):
    cli("import", *made_up.swc(), "--unit", "mm", "--walls", "rigid")
    before = {path: path.read_text() for path in Path("tree").iterdir()}
    assert "lies in" in cli("import", "tree.swc", "--unit", "mm", "--flow", "tree/inflow.csv", "--force", code=2).err
    assert "own folder" in cli("tune", "tree", "-o", "tree", "--force", code=2).err
    assert {path: path.read_text() for path in Path("tree").iterdir()} == before


@pytest.mark.slow
def test_the_provenance_stays_true_through_tuning(cli):
    cli("import", *made_up.vmtk(), *made_up.rcrt(), "--unit", "mm", "--pressure", "120/80", "-o", "first")
    cli("tune", "first", "--set", "blood.viscosity=3e-3", "--pressure", "130/80", "-o", "second")
    measured, assumed, changed = map("\n".join, parflow.load_case("second").provenance.values())
    assert "Windkessel" not in measured
    assert [assumed.count(words) for words in ("rescaled by tuning", "Outlets tuned", "Flow: a mean")] == [1, 1, 1]
    assert changed.endswith("Set afterwards: blood.viscosity=3e-3.")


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
        ({"period": 800}, 'write "800 ms"'),
        ({"period": "soon"}, "period: "),
        ({"walls": "soft"}, 'must be "mynard" or'),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(parflow.InputError, match=message):
        parflow.from_graph(**{"points": POINTS / 1e3, "segments": SEGMENTS, "radii": RADII / 1e3} | changes)

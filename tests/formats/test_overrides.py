"""Any value of a vessel or an outlet can be set from outside the file."""

from pathlib import Path

import numpy as np
import pytest

import parflow
from support import MMHG, ROOT, fork

ADAN = parflow.load_case("adan56")


def test_a_pattern_sets_its_vessels_and_no_others():
    vessels = parflow.load_case("adan56", {"vessel.aort*.young": "150 kPa", "vessel.aortic_arch_I.e_inf": 1e5}).vessels
    expected = np.where(np.strings.startswith(vessels.name, "aort"), 2e5, 3e5)
    expected[vessels.index("aortic_arch_I")] = 1e5
    assert vessels.e_inf == pytest.approx(expected)


def test_a_value_displaces_its_rivals_but_one_end_leaves_the_other():
    overrides = {"vessel.parent.diameter_out": "1 cm", "vessel.*.eta": "30 kPa*s", "vessel.*.e_0": ""}
    v = parflow.load_case(parflow.save_case(fork(), "fork"), overrides | {"vessel.parent.radius_in": 0.006}).vessels
    assert np.c_[v.radius_in, v.radius_out].tolist() == [[0.006, 0.005], [0.004, 0.004], [0.003, 0.003]]
    assert (v.eta == 3e4).all() and np.isnan(v.tau).all()
    v = parflow.load_case("adan56", {"vessel.aortic_arch_I.radius": "1 cm"}).vessels
    assert (v.radius_in[0], v.radius_out[0], v.radius_in[1]) == (0.01, 0.01, ADAN.vessels.radius_in[1])


def test_an_outlet_is_addressed_by_its_node_and_may_change_its_model():
    folder = parflow.save_case(fork(), "fork")
    outlets = parflow.load_case(folder, {"outlet.*.r2": "2 mmHg*s/mL", "outlet.3.reflection": 0.5}).outlets
    assert outlets.r2 == pytest.approx([2e6 * MMHG, np.nan], nan_ok=True)
    assert outlets.reflection == pytest.approx([np.nan, 0.5], nan_ok=True)


@pytest.mark.parametrize("name", ["A[1]", "a.b c", "what?*"])
def test_a_name_that_looks_like_a_pattern_or_a_path_is_itself(name):
    case = fork()
    case.vessels.name[1:] = name, "A1"
    assert parflow.load_case(parflow.save_case(case, "c"), {f"vessel.{name}.length": 1}).vessels.length.tolist() == [
        0.1,
        1,
        0.1,
    ]


@pytest.mark.parametrize("file", ["fork.yaml", "fork.in"])
def test_other_solvers_files_take_them_too(file):
    case = parflow.load_case(
        ROOT / "tests/data/imports" / file, {"vessel.right.length": "2 cm", "outlet.*.p_out": "1 kPa"}
    )
    assert (case.vessels.length[2], *case.outlets.p_out) == (0.02, 1e3, 1e3)


def test_a_profile_does_not_hide_an_override():
    case = fork()
    case.set_profile("left", [0, 1], radius=[0.004, 0.002], p_ext=[0, 300])
    with pytest.warns(parflow.CaseWarning, match='replaces the profile of radius along "left"'):
        profiles = parflow.load_case(parflow.save_case(case, "c"), {"vessel.left.diameter": 0.01}).profiles
    assert np.isnan(profiles.radius).all() and profiles.p_ext.tolist() == [0, 300]


def test_entries_in_the_case_file_keep_their_numbers():
    entries = "".join(f"[[vessel]]\nname = {n}\nfrom = 1\nto = {n}\n[[outlet]]\nnode = {n}\nr1 = 1e9\n" for n in (2, 3))
    Path("c.toml").write_text(entries + '[defaults]\nlength = 0.1\nradius = 0.005\nyoung = "rigid"\n[run]\nt_end = 1')
    with pytest.warns(parflow.CaseWarning, match=r"\[\[outlet\]\] number 2, whose node is .3.*pattern \[2\]"):
        assert parflow.load_case("c.toml", {"outlet.2.r1": 2e9}).outlets.r1.tolist() == [1e9, 2e9]
    assert parflow.load_case("c.toml", {"outlet.[2].r1": 2e9, "outlet.3.r1": 3e9}).outlets.r1.tolist() == [2e9, 3e9]
    assert parflow.load_case("c.toml", {"outlet.*.r1": 4e9, "outlet.1.Rp": 5e9}).outlets.r1.tolist() == [5e9, 4e9]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "vessel.radail*.young=1e6",
            '--set vessel.radail*.young: no vessel\'s name matches "radail*". Did you mean "radial_',
        ),
        ("outlet.nowhere.r1=1e9", 'no outlet\'s node matches "nowhere". Did you mean'),
        ("vessel.*.yung=1e6", 'there is no column "yung". Did you mean "young"?'),
        ("vessel.*.length=2 s", '--set vessel.*.length: the unit "s" has the wrong dimension'),
        ("vessel.rad*.length=-1", "--set vessel.rad*.length: length is -1; it must be above 0"),
        ("vessel.*.M=20", '"M" may be the number of cells'),
        ("vessel.*.young=nan", '"nan" is not a number'),
        ("vessel.length=1", "as in vessel.*.length"),
        ("vessels.*.length=1", 'no such setting. Did you mean "vessel"?'),
        ("defaults.tau=-1", "--set defaults.tau: tau is -1"),
        ("run.cycles=0", "--cycles: cycles must be"),
    ],
)
def test_a_mistake_is_named_once_as_the_option_that_it_is(cli, setting, message):
    (line,) = cli("check", "adan56", "--set", setting, code=2).err.splitlines()
    assert message in line


def test_python_is_advised_in_pythons_terms():
    with pytest.raises(parflow.InputError, match='^the override "run.dx": '):
        parflow.load_case("carotid", {"run.dx": "1 s"})
    Path("taken.h5").touch()
    with pytest.raises(parflow.InputError, match="Use force=True to replace it, or output to name"):
        parflow.simulate(fork(), "taken.h5")


def test_a_sweep_takes_rows_and_a_cell_keeps_its_own_unit(cli):
    Path("sweep.csv").write_text("blood.density [g/cm3],vessel.[l]*.length [cm]\n1050 kg/m^3,7\n1.04,60 mm\n")
    parflow.save_case(fork(run={"cycles": 1}), "fork")
    for row, expected in (1, (1050, 0.07)), (2, (1040, 0.06)):
        cli("run", "fork", "--sweep", "sweep.csv", "--row", row, "--force")
        case = parflow.open_result("fork.h5").case
        assert (case.blood.density, case.vessels.length[1]) == pytest.approx(expected)


def test_a_key_that_comes_again_wins(cli):
    parflow.save_case(fork(), "fork")
    cli("convert", "fork", "set", "--set", "vessel.left.length=0.2", "vessel.*.length=0.3", "vessel.left.length=0.4")
    assert parflow.load_case("set").vessels.length.tolist() == [0.3, 0.4, 0.3]


def test_a_wildcard_does_not_open_a_closed_end():
    folder = parflow.save_case(fork(outlet=[{"node": 2, "r1": 1e9}, {"node": 3, "reflection": 1}]), "fork")
    with pytest.warns(parflow.CaseWarning, match="1 outlet.* with a reflection keep it"):
        outlets = parflow.load_case(folder, {"outlet.*.p_out": "1 kPa"}).outlets
    assert (outlets.p_out[0], outlets.reflection[1]) == (1e3, 1)


def test_an_array_is_no_value():
    with pytest.raises(parflow.InputError, match="is not a number"):
        parflow.load_case("bifurcation", {"vessel.*.length": np.ones(3)})


def test_a_default_with_two_meanings_gets_a_word(cli):
    assert '"M" may be the number of cells' in cli("check", "carotid", "--set", "defaults.M=20").err

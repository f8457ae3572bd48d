"""What a study file means, and that each mistake in one is found with its line before anything runs."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import parflow
from parflow.formats.tables.toml_lines import lines_of_keys
from parflow.model.variation import varied
from parflow.run.checkpoint import fingerprint
from parflow.studies.reading import read_study
from studied import BED, INFLOW, MEAN, of_the_tube, tube_case
from support import ARTERY, WINDKESSEL, pulse, vessel

GOOD = """case = "bifurcation"
[settings]
"run.dt" = "2 ms"

[[parameter]]
name = "stiffness"
scale = ["vessel.*.e_inf", "vessel.*.e_0"]
range = [0.7, 1.4]

[[parameter]]
name = "viscosity"
set = "blood.viscosity"
mean = "4 mPa*s"
sd = "0.4 mPa*s"

[[measure]]
name = "sbp"
site = "aorta@0.5"
quantity = "systolic"

[design]
kind = "sobol"
members = 4
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ('"bifurcation"', '"bifurcaton"', 1, 'Did you mean "bifurcation"'),
        ('"run.dt"', '"run.td"', 3, 'unknown key "td"'),
        ('"2 ms"', '"2 mm"', 3, "wrong dimension"),
        ('"2 ms"', '"-2 ms"', 3, "above 0"),
        ('"2 ms"', "2 ms", 3, "needs quotes"),
        ('"stiffness"', '"a/b"', 6, "cannot be a name"),
        ('"viscosity"\n', '"stiffness"\n', 11, "is taken"),
        ("vessel.*.e_0", "vessel.*.e_o", 7, 'no column "e_o"'),
        ("vessel.*.e_0", "vessel.aorto.e_0", 7, 'Did you mean "aorta"'),
        ("vessel.*.e_0", "vesel.*.e_0", 7, 'Did you mean "vessel"'),
        ('["vessel.*.e_inf", "vessel.*.e_0"]', '"vessel.*.stenosis"', 7, "nothing to scale"),
        ("vessel.*.e_0", "vessel.*.kind", 7, "reaches no number"),
        ("vessel.*.e_0", "run.wall", 7, "choice of words"),
        ("range = [0.7, 1.4]", "range = [1.4, 0.7]", 8, "[lowest, highest]"),
        ("range = [0.7, 1.4]", 'range = [0.7, "1.4 MPa"]', 8, "a plain number"),
        ("range = [0.7, 1.4]", "rnage = [0.7, 1.4]", 8, 'Did you mean "range"'),
        ("range = [0.7, 1.4]", "range = [0.7, nan]", 8, "not a number"),
        ("range = [0.7, 1.4]", "", 5, "needs a range"),
        ("range = [0.7, 1.4]", "range = [-2, -1]", 5, "cannot run with stiffness"),
        ("range = [0.7, 1.4]", 'set = "run.cfl"', 7, "one of set and scale"),
        ('"blood.viscosity"', '["blood.viscosity", "blood.density"]', 12, "units differ"),
        ('"blood.viscosity"', '"blood.viscocity"', 12, 'Did you mean "viscosity"'),
        (
            GOOD[GOOD.index("set =") : GOOD.index("[[m")],
            'set = "run.wall"\nvalues = ["elastic", "visco"]\n',
            13,
            "must be",
        ),
        ('"0.4 mPa*s"', "0.4", 14, 'Write "0.4 mPa*s"'),
        ('mean = "4 mPa*s"\nsd = "0.4 mPa*s"', 'range = [3, "5 mPa*s"]', 13, 'Write "3 mPa*s"'),
        ('"0.4 mPa*s"', "0", 14, "above 0"),
        ('sd = "0.4 mPa*s"', 'distribution = "uniform"', 13, "takes no mean"),
        ('sd = "0.4 mPa*s"', 'distribution = "nromal"', 14, 'Did you mean "normal"'),
        ("aorta@0.5", "aorte", 18, 'Did you mean "aorta"'),
        ("aorta@0.5", "aorta@2", 18, "from 0 to 1"),
        ('"systolic"', '"sistolic"', 19, 'Did you mean "systolic"'),
        ('"systolic"', '"stroke_volume"', 19, "has no quantity"),
        ('"systolic"', '"pwv"', 18, "two places"),
        ('"sobol"', '"sobel"', 22, 'Did you mean "sobol"'),
        ("members = 4", "members = 2.5", 23, "whole number"),
        ("members = 4", "members = 1_000_001", 23, "the limit is 1,000,000"),
        ('"sobol"\nmembers = 4', '"sensitivity"\nmembers = 262144', 23, "1,048,576 members"),
        ('"sobol"\nmembers = 4', '"grid"\npoints = 10_000_000_000', 21, "about 1e20 members"),
        ('"sobol"\nmembers = 4', '"table"\nfile = "none.csv"', 23, "no such file"),
        (
            '"systolic"\n\n[design]\nkind = "sobol"\nmembers = 4',
            '"flow"\nsamples = 1e9\n[design]\nkind = "sobol"\nmembers = 4',
            23,
            "numbers each",
        ),
    ],
)
def test_a_mistake_is_found_with_its_line(cli, right, wrong, line, words):
    assert GOOD.count(right) == 1
    Path("s.toml").write_text(GOOD.replace(right, wrong))
    err = cli("study", "s.toml", code=2).err
    assert f"line {line}" in err and words in err and "e-61" not in err
    assert not Path("s.h5").exists()


def test_all_mistakes_come_at_once(cli):
    Path("s.toml").write_text(GOOD.replace("e_0", "e_o").replace("0.4 mPa*s", "0.4 mm").replace("aorta@", "aorte@"))
    assert "the study has 3 problems" in cli("study", "s.toml", code=2).err


def test_a_range_that_leaves_the_sound_values_gets_a_warning():
    Path("s.toml").write_text(GOOD.replace(', "vessel.*.e_0"', "").replace("1.4]", "3]").replace("= 4\n", "= 16\n"))
    with pytest.warns(parflow.CaseWarning, match='line 5: runs will fail where "stiffness" is 2.9.*e_0'):
        read_study("s.toml")


def test_lines_are_those_of_the_keys_and_not_of_their_lookalikes():
    text = 'a = """\n[[p]]\nx = 1\n"""\n[[p]] # [q]\nx = [\n 1, # ]\n 2]\n"y.z".w = 3\n\n'
    text += "[[ p ]]\nx = 4\n[t]\nu = [{v = 1}]"
    assert tomllib.loads(text)["p"][1] == {"x": 4}
    lines = lines_of_keys(text)
    wanted = {("p", 0): 5, ("p", 0, "x"): 6, ("p", 0, "y.z", "w"): 9, ("p", 1, "x"): 12, ("t", "u", 0, "v"): 14}
    assert {path: lines[path] for path in wanted} == wanted


def member(case, way, key, *values):
    study = {"case": case, "parameter": [{way: key, "values": values}], "design": {"kind": "grid"}}
    recipe, design, *_ = read_study(study | {"measure": [{"site": "*", "quantity": "mean_flow"}]})
    return varied(recipe.case, recipe.parameters, design.values[-1]), recipe.case


@pytest.mark.parametrize(
    ("case", "key", "values"),
    [
        ("adan56", "vessel.aort*.young", ["0.2 MPa", "0.31 MPa"]),
        ("adan56", "vessel.radial_?.diameter", ["2 mm", "3 mm"]),
        ("adan56", "vessel.*.eta", [1e4, 2e4]),
        ("adan56", "defaults.tau", ["5 ms", "7 ms"]),
        ("adan56", "vessel.aortic_arch_I.thickness", ["1 mm", "2 mm"]),
        ("adan56", "outlet.*.p_out", ["2 mmHg", "5 mmHg"]),
        ("carotid", "inlet.1.period", ["1 s", "1.2 s"]),
        ("steady", "inlet.1.flow", ["5 mL/s", "8 mL/s"]),
        ("steady", "outlet.2.flow", ["1 mL/s", "2 mL/s"]),
        ("adan56", "inlet.scale", [0.9, 1.1]),
        ("adan56", "run.heart_rate", ["60 / min", "75 / min"]),
        ("adan56", "run.cells", [4, 6]),
        ("adan56", "run.wall", ["viscoelastic", "elastic"]),
        ("adan56", "run.limiter", ["mc", "minmod"]),
        ("adan56-heart", "element.LV.e_max", ["2 mmHg/mL", "3 mmHg/mL"]),
        ("coronary", "outlet.*.p_im", ["2 mmHg", "9 mmHg"]),
    ],
)
def test_set_does_what_the_override_does(case, key, values):
    outlets = {"node": ["drain", "2", "3"], "r1": [None, None, 1e9], "flow": [1e-7, 1e-6, None]}
    vessels = [vessel(f"to {end}", "1", end) for end in ("in", *outlets["node"])]
    steady = {"vessel": vessels, "network": {"outlets": outlets}, "inlet": [{"node": "in", "flow": 1e-6, "period": 1}]}
    parflow.save_case(parflow.build_case(steady), "steady")
    ours, _ = member(case, "set", key, *values)
    settings = {f"run.{name}": getattr(ours.run, name) or "" for name in ("start", "tolerance", "cycles")}
    assert fingerprint(ours) == fingerprint(parflow.load_case(case, settings | {key: values[-1]}))


def test_scale_reaches_defaults_tapers_profiles_and_waveforms():
    squeeze = {"time": [0, 0.1, 0.2], "pressure": [0, 100, 0]}
    vessels = [vessel("a", 0, 1, wall={"radius_in": 0.005, "radius_out": 0.004}), vessel("b", 1, 2, p_ext=squeeze)]
    settings = {"vessel": vessels, "defaults": ARTERY, "inlet": [pulse(0)], "outlet": [{"node": 2} | WINDKESSEL]}
    parflow.save_case(case := parflow.build_case(settings), "case")
    case.set_profile("b", [0, 1], radius=[0.004, 0.003])
    wider, _ = member(case, "scale", ["vessel.*.diameter", "vessel.a.radius"], 2)
    assert (wider.vessels.radius_in[0], wider.vessels.radius_out[0]) == (0.01, 0.008)
    assert wider.profiles.radius.tolist() == [0.008, 0.006]
    squeezed, _ = member(case, "scale", "vessel.b.p_ext", 3)
    assert squeezed.waveforms[int(squeezed.vessels.p_ext_waveform[1])].values.max() == 300
    assert member(case, "scale", "run.heart_rate", 2)[0].run.heart_rate == pytest.approx(10)


def test_scaling_a_default_leaves_a_vessels_own_value():
    Path("s.toml").write_text(
        GOOD.replace('"bifurcation"', '"adan56"').replace("aorta@", "radial_R@").replace("vessel.*", "defaults")
        .replace("[settings]", '[settings]\nvessel.radial_R.e_inf = "0.2 MPa"')
    )  # fmt: skip
    recipe = read_study("s.toml").recipe
    vessels = varied(recipe.case, recipe.parameters, [0.5, 4e-3]).vessels
    assert vessels.e_inf[vessels.index("radial_R")] == 2e5
    assert (vessels.e_inf == 1.5e5).sum() == 76


def test_parameters_come_after_the_settings_and_scale_what_another_sets():
    parameters = [{"name": "twice", "scale": "outlet.*.c", "values": [2]}, {"set": "outlet.*.c", "values": [3e-10]}]
    recipe, design, *_ = read_study(of_the_tube(parameters, kind="grid") | {"settings": {"outlet.*.c": 5e-10}})
    assert varied(recipe.case, recipe.parameters, design.values[0]).outlets.c.tolist() == [6e-10]
    with pytest.raises(parflow.InputError, match="parameter 1: .* a later parameter may set it too"):
        read_study(of_the_tube([parameters[1] | {"name": "hidden"}, parameters[1]], kind="grid"))


def test_the_law_of_a_thickness_takes_no_factor():
    with pytest.raises(parflow.InputError, match='"adan" is a law'):
        member("adan56", "scale", "vessel.*.thickness", 2)


@pytest.mark.parametrize(
    ("entry", "exact"),
    [
        ({"range": [1, 3]}, stats.uniform(1, 2)),
        ({"range": [1, 3], "distribution": "log-uniform"}, stats.loguniform(1, 3)),
        ({"mean": 2, "sd": 0.1}, stats.norm(2, 0.1)),
        ({"mean": 2, "sd": 1, "range": [1, 4]}, stats.truncnorm(-1, 2, 2, 1)),
        ({"median": 2, "gsd": 1.3}, stats.lognorm(np.log(1.3), scale=2)),
        (
            {"mean": np.exp(0.125), "sd": np.sqrt(np.exp(0.5) - np.exp(0.25)), "distribution": "lognormal"},
            stats.lognorm(0.5),
        ),
    ],
)
def test_members_follow_their_distribution(entry, exact):
    values = read_study(of_the_tube([{"scale": "outlet.*.c"} | entry], members=512)).design.values[:, 0]
    assert stats.kstest(values, exact.cdf).statistic <= 1 / 512 + 1e-9


def test_a_grid_has_every_combination_in_order():
    values = read_study(
        of_the_tube([{"scale": "outlet.*.c", "values": [1, 3]}, BED], kind="grid", points=3)
    ).design.values
    assert values == pytest.approx(np.array([[c, bed] for c in (1, 3) for bed in (0.4, 1.2, 2)]))
    assert len(read_study(of_the_tube(kind="grid", members=50)).design.values) == 49


@pytest.mark.parametrize(
    "text",
    [
        "patient,inflow,viscosity [mPa*s],wall\n=Ann,1.5,3.5,elastic\nMax,0.5,4,viscoelastic\nMean,1,3.75,\n",
        "Our cohort\n\nWall;ID;VISCOSITY (MPA S);Inflow;age\nElastic;=Ann;3,5;1,5;60\nviscoelastic;Max;4;0,5;70\n",
        "name\tinflow [%]\tblood.viscosity\twall\n=Ann\t150\t3.5 mPa*s\telastic\nMax\t50\t0.004\tviscoelastic\n",
    ],
)
def test_a_table_is_read_as_people_save_it(text):
    Path("t.csv").write_text(text)
    wall = {"name": "wall", "set": "run.wall", "values": ["elastic", "viscoelastic"]}
    parameters = [INFLOW, {"name": "viscosity", "set": "blood.viscosity"}, wall]
    design = read_study(of_the_tube(parameters, kind="table", file="t.csv")).design
    assert design.values == pytest.approx(np.array([[1.5, 3.5e-3, 0], [0.5, 4e-3, 1]]))
    assert design.labels.tolist() == ["=Ann", "Max"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("inflow,bed\n1,1\n1,\n", "row 3: bed is missing"),
        ("inflow\n1\n", 'no column "bed"'),
        ("inflow,bed\n", "no rows"),
    ],
)
def test_a_table_with_a_gap_is_refused(text, words):
    Path("t.csv").write_text(text)
    with pytest.raises(parflow.InputError, match=words):
        read_study(of_the_tube(kind="table", file="t.csv"))


def test_a_bare_column_of_a_parameter_with_units_is_refused_unless_it_is_si():
    parameter = {"name": "venous", "set": "outlet.*.p_out", "range": [0, "20 mmHg"]}
    read_study(of_the_tube([parameter], kind="table", file={"venous": [600, 2000]}))
    with pytest.raises(parflow.InputError, match=r'Head it "venous \[mmHg\]"'):
        read_study(of_the_tube([parameter], kind="table", file={"venous": [5, 15]}))


def test_the_parameter_at_fault_is_named():
    with pytest.raises(parflow.InputError, match="parameter 2: the case cannot run"):
        read_study(of_the_tube([INFLOW, BED | {"range": [-2, -1]}, BED | {"name": "c", "scale": "outlet.*.c"}]))


def test_members_run_periodically_unless_the_settings_say_otherwise():
    def run_of(case, **settings):
        run = read_study(of_the_tube(measures=[MEAN]) | {"case": case, "settings": {"run": settings}}).recipe.case.run
        return run.start, run.tolerance, run.cycles

    assert run_of(tube_case()) == ("periodic", 1e-3, 100)
    assert run_of(tube_case(), start="rest", tolerance="", cycles=2) == ("rest", None, 2)
    (pressed := tube_case()).set_profile("tube", 0, initial_pressure=100)
    assert run_of(pressed, t_end=0.3) == ("rest", None, None)


def test_paths_are_relative_to_the_study_file(cli):
    cli("init", "bifurcation", "far/mine")
    Path("far/q.csv").write_text("time,flow [mL/s]\n0,5\n0.3,9\n0.6,5\n")
    Path("far/s.toml").write_text(
        GOOD.replace("bifurcation", "mine").replace("[settings]", '[settings]\n"inlet.1.flow" = "q.csv"')
    )
    assert read_study("far/s.toml").recipe.case.inlets[0].waveform.values.max() == pytest.approx(9e-6)

"""Fits get planted values back, and say how far to trust them."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import parflow
from parflow.formats.recordings import read_recording
from studied import BED, FLOW, INFLOW, MEAN, RESISTANCE, STORE, WALL, of_the_tube, saved, tube_case
from support import MMHG, pulse

PLANTED = {"wall": 1.7, "bed": 0.75, "store": 1.35}
PRESSURE = {"name": "p", "site": "tube@0", "quantity": "pressure"}
OUTFLOW = {"name": "q", "site": "tube@1", "quantity": "flow"}


@pytest.fixture(scope="module")
def truth():
    """Time, and the pressure and the flow then: of another mesh, and from rest."""
    case = tube_case(run={"dt": 2.5e-4, "cycles": 30}, output={"sample": 1e-4})
    for column in case.vessels.e_inf, case.vessels.e_0:
        column *= PLANTED["wall"]
    for column, name in (case.outlets.r1, "bed"), (case.outlets.r2, "bed"), (case.outlets.c, "store"):
        column *= PLANTED[name]
    result = parflow.simulate(case)
    return np.arange(2000) * 1e-4, result.waveform("tube", 0).pressure, result.waveform("tube", 1).flow


def fit_to(time, pressure, flow, **more):
    measures = [
        PRESSURE | {"data": {"time": time, "pressure": pressure}},
        OUTFLOW | {"data": {"time": time, "flow": flow}},
    ]
    return parflow.fit(of_the_tube([WALL, BED, STORE], measures) | more)


def test_three_planted_parameters_come_back_in_an_ordinary_case(truth, cli):
    time, pressure, flow = (values[::17] for values in truth)
    rows = "".join(
        f"{1e3 * t:.2f};{p / MMHG:.4f};{6e7 * q:.3f}\n" for t, p, q in zip(time, pressure, flow, strict=True)
    )
    Path("r.csv").write_text("Catheter\nTime (ms);Tip [mmHg];Q [mL/min]\n" + rows.replace(".", ","))
    measures = [PRESSURE | {"data": "r.csv"}, OUTFLOW | {"data": "r.csv"}, MEAN]
    assert cli("fit", saved(of_the_tube([WALL, BED, STORE], measures)), "-o", "out").err == ""
    found = json.loads(Path("out/fit.json").read_text())
    assert {name: one["value"] for name, one in found["parameters"].items()} == pytest.approx(PLANTED, rel=0.01)
    assert found["converged"] and all(0 < one["sd"] < 0.01 for one in found["parameters"].values())
    result = parflow.simulate(parflow.load_case("out"))
    assert result.measures("tube@1")["mean_pressure"] == found["measures"]["mean"]["value"]
    assert "scaled by 1.7" in result.case.provenance["changed"][0] and Path("out/fit.png").exists()
    assert "already exists" in cli("fit", "study.toml", "-o", "out", code=2).err
    assert "must stay as it is" in cli("fit", "study.toml", "-o", "case", "--force", code=2).err


def deviations(truth, seed):
    """How many of its own sd each value is off, with 2 % of noise."""
    random, (time, *curves) = np.random.default_rng(seed), (values[::20] for values in truth)
    found = fit_to(time, *(curve + random.normal(0, 0.02 * np.ptp(curve), len(time)) for curve in curves))
    return [(one.value - PLANTED[name]) / one.sd for name, one in found.parameters.items()]


@pytest.mark.slow
def test_two_thirds_of_noisy_repeats_lie_within_one_deviation(truth):
    off = np.array([deviations(truth, seed) for seed in range(24)])
    assert 0.55 < (abs(off) < 1).mean() < 0.8
    assert np.sqrt((off**2).mean(axis=0)) == pytest.approx([1, 1, 1], abs=0.3)


def test_the_deviation_of_a_target_carries_over_as_ohms_law_says():
    found = parflow.fit(of_the_tube([BED], [MEAN | {"target": 1.5 * FLOW * RESISTANCE, "sd": 110}]))
    assert found.parameters["bed"][:2] == pytest.approx((1.5, 110 / (FLOW * RESISTANCE)), rel=5e-3)
    assert found.warnings == []


def test_a_shared_shift_is_found_in_uneven_samples_of_several_beats(truth):
    random = np.random.default_rng(0)
    rows = np.sort(random.choice(6000, 150, replace=False))
    time, data = 7.0 + rows * 1e-4 + 0.083, [curve[rows % 2000] for curve in truth[1:]]
    measures = [
        PRESSURE | {"data": {"time": time, "pressure": data[0]}, "shift": True},
        OUTFLOW | {"data": {"time": time, "flow": data[1]}, "shift": "p"},
    ]
    found = parflow.fit(of_the_tube([WALL, BED, STORE], measures))
    assert {name: one.value for name, one in found.parameters.items()} == pytest.approx(PLANTED, rel=0.01)
    assert found.shifts["p"].value == pytest.approx(-0.083, abs=1e-4)
    assert any(
        "Try shift = true" in text
        for text in parflow.fit(of_the_tube([BED], [measures[0] | {"shift": False}])).warnings
    )


def test_an_export_is_fitted_by_the_rows_of_the_site(cli):
    parflow.simulate(tube_case(run={"dt": 1e-3, "start": "periodic"}), "all.h5")
    cli("export", "all.h5", "--units", "clinical")
    measures = [PRESSURE | {"data": "all.csv"}, OUTFLOW | {"data": "all.csv"}]
    found = parflow.fit(of_the_tube([WALL | {"start": 2}, STORE | {"start": 0.7}], measures))
    assert [one.value for one in found.parameters.values()] == pytest.approx([1, 1], rel=1e-3)
    assert found.measures["p"]["samples"] == 200


def test_the_heart_rate_is_found_in_many_beats_on_a_late_clock(truth):
    rows = np.arange(0, 40_000, 53)
    recording = PRESSURE | {"data": {"time": 3600 + rows * 1e-4, "pressure": truth[1][rows % 2000]}, "shift": True}
    rate = {"name": "rate", "set": "run.heart_rate", "range": ["200 / min", "400 / min"]}
    found = parflow.fit(of_the_tube([rate, WALL, BED], [recording]) | {"settings": {"outlet.1.c": 1.35e-10}})
    assert [one.value for one in found.parameters.values()] == pytest.approx([5, 1.7, 0.75], rel=1e-3)
    wrong = parflow.fit(of_the_tube([BED], [recording]) | {"settings": {"run.heart_rate": "280 / min"}})
    assert '"p" has beats of 0.2' in wrong.warnings[0] or '"p" has beats of 0.199' in wrong.warnings[0]


def in_series():
    resistors = [{"name": name, "kind": "resistor", "from": k, "to": k + 1, "r": 5e8} for k, name in enumerate("ab")]
    network = {"element": resistors, "inlet": [pulse(0, FLOW)], "outlet": [{"node": 2, "p_out": 0}]}
    parameters = [{"name": name, "set": f"element.{name}.r", "range": [1e8, 3e9]} for name in "ab"]
    network["element"].append({"name": "gauge", "kind": "capacitor", "node": 0, "c": 1e-11})
    return {"case": parflow.build_case(network | {"run": {"dt": 2e-3}}), "parameter": parameters}


@pytest.mark.parametrize("evidence", ["target", "recording", "noisy recording"])
def test_two_resistances_in_series_cannot_be_told_apart(evidence):
    time, lag = np.arange(100) * 2e-3, 1j * 10 * np.pi * 1.5e9 * 1e-11
    pressure = FLOW * 1.5e9 * (1 - (np.exp(10j * np.pi * time) / (1 + lag)).real)
    pressure += np.random.default_rng(0).normal(0, 100 * (evidence == "noisy recording"), 100)
    measure = {"quantity": "mean_pressure", "target": FLOW * 1.5e9}
    if evidence != "target":
        measure = {"quantity": "pressure", "data": {"time": time, "pressure": pressure}}
    with pytest.warns(parflow.CaseWarning, match='"a" and "b" cannot be told apart'):
        found = parflow.fit(in_series() | {"measure": {"site": "gauge"} | measure})
    a, b = found.parameters.values()
    assert a.value + b.value == pytest.approx(1.5e9, rel=5e-3)
    assert a.sd > 0.3 * a.value and found.correlations[0, 1] < -0.99


def test_the_pressure_between_them_tells_them_apart():
    drops = [
        {"name": f"{n} drop", "site": n, "quantity": "mean_pressure", "target": FLOW * r}
        for n, r in (("a", 1e9), ("b", 3e8))
    ]
    found = parflow.fit(in_series() | {"measure": drops})
    assert [one.value for one in found.parameters.values()] == pytest.approx([1e9, 3e8], rel=3e-3)
    assert found.warnings == []


def test_a_bound_a_missed_target_and_an_idle_parameter_get_warnings():
    found = parflow.fit(of_the_tube([BED, STORE], [MEAN | {"target": 3 * FLOW * RESISTANCE}]))
    assert found.parameters["bed"].value == pytest.approx(2, rel=1e-4)
    for words in '"bed" ends on its upper bound, 2', '"mean" misses its target', 'hardly tell "store"':
        assert any(words in text for text in found.warnings), found.warnings


def test_the_search_steps_back_from_runs_that_fail():
    softer = {"name": "e_inf", "scale": "vessel.*.e_inf", "range": [0.3, 30]}  # past 1.67 it would pass e_0
    study = of_the_tube([softer], [PRESSURE | {"quantity": "pulse_pressure", "target": 1.0}])
    stiff = tube_case(run={"dt": 1e-3, "start": "periodic"})
    stiff.vessels.e_inf *= 1.6
    study["measure"][0] |= {"target": parflow.simulate(stiff).measures("tube@0")["pulse_pressure"], "sd": 0.1}
    found = parflow.fit(study)
    assert (found.parameters["e_inf"].value, found.warnings) == (pytest.approx(1.6, rel=0.01), [])
    study["measure"][0]["target"] *= 1.1
    assert "runs fail, which may hold it back" in parflow.fit(study).warnings[0]


def test_a_parameter_with_no_effect_at_all_stays_at_its_start():
    tau = {"name": "tau", "scale": "vessel.*.tau", "range": [0.5, 4]}
    found = parflow.fit(of_the_tube([tau], [MEAN | {"target": 5500}]) | {"settings": {"run.wall": "elastic"}})
    assert found.parameters["tau"].value == pytest.approx(1) and 'hardly tell "tau"' in found.warnings[0]


def test_a_signal_leaves_the_best_so_far():
    def log(line):
        if line.startswith("step 1"):
            os.kill(os.getpid(), signal.SIGUSR1)

    with pytest.raises(parflow.RunStopped, match="best values so far are in out"):
        parflow.fit(of_the_tube([BED], [MEAN | {"target": 1.5 * FLOW * RESISTANCE}]), "out", log=log)
    found = json.loads(Path("out/fit.json").read_text())
    assert not found["converged"] and 1.3 < found["parameters"]["bed"]["value"] < 1.7


@pytest.mark.parametrize(
    ("parameter", "measure", "text", "words"),
    [
        (BED, MEAN, "", "a fit needs a measure with target"),
        (BED, MEAN | {"target": 40}, "", 'write it as "40 mmHg"'),
        (BED, MEAN | {"target": "40 mL"}, "", "wrong dimension"),
        (BED, MEAN | {"target": "40 mmHg", "sd": 2}, "", 'Write "2 mmHg"'),
        (BED, PRESSURE | {"data": "r.csv", "sd": 2}, "t,p [mmHg]\n0,40\n0.01,42", 'Write "2 mmHg"'),
        (BED, PRESSURE | {"data": "r.csv"}, "vessel,t,p\na,0,4e3\nb,0,4e3", 'none is "tube"'),
        (BED, MEAN | {"data": "r.csv"}, "", "takes a target"),
        (BED | {"start": 3}, MEAN | {"target": 5e3}, "", "start must lie in the range"),
        ({"scale": "outlet.*.c"}, MEAN | {"target": 5e3}, "", "needs a range"),
        ({"set": "run.cells", "range": [4, 9]}, MEAN | {"target": 5e3}, "", "changes in steps"),
        (INFLOW, PRESSURE | {"data": "none.csv"}, "", "no such file"),
        (INFLOW, PRESSURE | {"data": "r.csv"}, "0,40\n0.01,42\n0.02,44", 'give unit = "mmHg"'),
        (INFLOW, PRESSURE | {"data": "r.csv", "unit": "mmHg"}, "0,40\n10,42\n20,44", "Give time_unit"),
        (INFLOW, PRESSURE | {"data": "r.csv", "unit": "kPa"}, "t,p [mmHg]\n0,40\n0.01,42", 'not "kPa"'),
        (INFLOW, PRESSURE | {"data": "r.csv"}, "t,Ao [mmHg],LV [mmHg]\n0,40,1\n0.01,42,1", "with column ="),
        (INFLOW, PRESSURE | {"data": "r.csv"}, "t,p [mmHg]\n0,40\n0.01,4O\n0.02,44", "r.csv, row 3"),
        (INFLOW, PRESSURE | {"data": "r.csv", "shift": "yes"}, "0,4e3\n0.01,4e3", "shift must be true"),
    ],
)
def test_a_mistake_is_found_with_its_line(cli, parameter, measure, text, words):
    Path("r.csv").write_text(text)
    err = cli("fit", saved(of_the_tube([parameter], [measure])), code=2).err
    assert "study.toml, line" in err and words in err
    assert not Path("study-fitted").exists()


@pytest.mark.parametrize(
    ("text", "column", "units"),
    [
        ("t_s,p_mmHg,q_mL_per_s\n0,80,1\n0.5,120,2\n", "", {}),
        ("0 80\n500 120\n", "", {"time": "ms", "pressure": "mmHg"}),
        ("Time\tECG\tABP\nms\tmV\tmmHg\n0\t1\t80\n250\t1\tNaN\n500\t2\t120\n", "", {}),
        ("t [s],Ao [mmHg],LV [mmHg],p\n0,80,5,1\n0.25,,7,1\n0.5,120,6,1\n", "ao", {}),
        ("# rig 2\nElapsed (ms);Channel 1\n0;80,0\n500;120,0\nMean;100\n", "Channel 1", {"pressure": "mmHg"}),
    ],
)
def test_recordings_are_read_as_people_save_them(text, column, units):
    Path("r.csv").write_text(text)
    time, values, bare, _ = read_recording(Path("r.csv"), ("a", 0.5), "pressure", "Pa", column, units, [])
    assert (time.tolist(), values / MMHG, bare) == ([0, 0.5], pytest.approx([80, 120]), ())

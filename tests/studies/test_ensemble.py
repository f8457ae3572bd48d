"""Studies on one rank: their numbers, their failures, their file, and looking at it."""

import csv
import json
import os
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest

import parflow
from parflow.results.names import MEASURES
from parflow.results.study import statistics
from parflow.studies import members
from parflow.studies.reading import read_study
from studied import BED, FLOW, INFLOW, MEAN, RESISTANCE, STORE, WAVE, datasets, of_the_tube, saved, tube_case
from support import MMHG


def exact_mean(study):
    return FLOW * RESISTANCE * study.parameters["inflow"] * study.parameters["bed"]


def exact_indices():
    """Of a product of two uniform factors: first and total, by parameter."""
    shares = [(high - low) ** 2 / 12 / ((high + low) / 2) ** 2 for low, high in (INFLOW["range"], BED["range"])]
    variance = sum(shares) + np.prod(shares)
    of_factors = [(share / variance, (share + np.prod(shares)) / variance) for share in shares]
    return dict(zip(("inflow", "bed", "store"), [*of_factors, (0, 0)], strict=True))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "small.h5"
    return parflow.study(of_the_tube(kind="sensitivity", members=4), path)


def test_every_member_has_the_mean_pressure_of_ohms_law(small):
    assert small.measures["mean"] == pytest.approx(exact_mean(small), rel=3e-3)
    assert (small.read("members/periodic_distance") <= 1e-3).all()


@pytest.mark.slow
def test_sobol_indices_of_the_mean_pressure_are_the_exact_ones():
    study = parflow.study(of_the_tube([INFLOW, BED, STORE], [MEAN], kind="sensitivity", members=128))
    assert study.measures["mean"] == pytest.approx(exact_mean(study), rel=3e-3)
    for name, indices in study.sobol_indices()["mean"].items():
        assert (indices.first, indices.total) == pytest.approx(exact_indices()[name], abs=0.03)


def test_indices_follow_the_designs_order_and_leave_out_failed_points():
    inflow, bed, _ = read_study(of_the_tube([INFLOW, BED, STORE], kind="sensitivity", members=512)).design.values.T
    product = np.where(np.arange(len(bed)) == 7, np.nan, inflow * bed)
    with pytest.warns(parflow.CaseWarning, match="leave out 1 of 512"):
        found = statistics.sobol_indices({"p": product, "flat": 0 * bed + 2}, list(exact_indices()), "file")
    for name, (first, total) in exact_indices().items():
        own = found["p"][name]
        assert (own.first, own.total) == pytest.approx((first, total), abs=0.02)
        assert abs(own.first - first) <= own.first_error < 0.12
    assert np.isnan(found["flat"]["bed"]).all()


def test_a_member_is_its_own_case_run_alone(small, cli):
    result = parflow.simulate(small.case(5))
    assert result.measures("tube@1")["mean_pressure"] == small.measures["mean"][5]
    assert small.waveform("wave")[5] == pytest.approx(result.waveform("tube").pressure[::10], rel=1e-9)
    cli("run", small.path, "--member", 5, "--set", "output.positions=[1]")
    assert np.array_equal(parflow.open_result("small-5.h5").waveform("tube", 1), result.waveform("tube", 1))
    assert "members 0 to 15" in cli("run", small.path, "--member", 16, code=2).err
    assert "--member" in cli("run", small.path, code=2).err


def test_every_measure_of_a_report_can_be_studied(cli):
    settings = {
        "run.cycles": 2,
        "run.dt": "2 ms",
        "vessel.radial_R.stenosis": 0.5,
        "vessel.radial_R.stenosis_length": 0.01,
    }
    sites = {"vessels": "radial_L", "chambers": "LV", "valves": "aortic", "stenoses": "radial_R"}
    measures = [
        {"name": f"{table} {key}", "site": site, "quantity": key} | ({"flow": 1e-6} if key == "predicted_ratio" else {})
        for table, site in sites.items()
        for key in MEASURES[table]
        if (table, key) != ("stenoses", "mean_flow")
    ]
    path = ["common_carotid_R", "femoral_R_II"]
    measures += [{"site": path, "quantity": "pwv"}, {"site": "ulnar_L_I@0.3", "quantity": "systolic"}]
    parameter = {"scale": "element.LV.e_max", "values": [1]}
    found = parflow.study(
        {
            "case": "adan56-heart",
            "settings": settings,
            "parameter": parameter,
            "measure": measures,
            "design": {"kind": "grid"},
        }
    ).measures
    result = parflow.simulate(parflow.load_case("adan56-heart", settings), "a.h5")
    report = json.loads(cli("report", "a.h5", "--units", "si", "--format", "json", "--flow", 1e-6, "--pwv", *path).out)
    for table, site in sites.items():
        row = next(row for row in report[table] if site in row.values())
        values = {key.partition(" [")[0]: value for key, value in list(row.items())[1:]}
        assert tuple(values) == MEASURES[table]
        ours = {key: found[f"{table} {key}"][0] for key in values if f"{table} {key}" in found}
        assert ours == {key: values[key] for key in ours}
        assert result.measures(site).items() >= {key: ours[key] for key in ours if key != "predicted_ratio"}.items()
    assert found["pwv"][0] == report["pulse_wave_velocity"][0]["pwv [m/s]"] == result.pulse_wave_velocity(*path)
    assert result.measures(table="chambers")["chamber"].tolist() == [row["chamber"] for row in report["chambers"]]
    with pytest.raises(parflow.InputError, match="Add that to"):
        result.measures("ulnar_L_I@0.3")


def test_patterns_and_the_parts_of_a_coronary_bed_are_sites():
    measures = [
        {"name": "q", "site": "*:r1", "quantity": "mean_flow"},
        {"name": "v", "site": "*:c2", "quantity": "volume"},
    ]
    parameter = {"scale": "outlet.*.r2", "values": [1]}
    study = parflow.study({"case": "coronary", "parameter": parameter, "measure": measures, "design": {"kind": "grid"}})
    parts = parflow.simulate(study.case(0)).measures(table="elements")
    assert tuple(parts)[2:] == MEASURES["elements"]
    flows = {
        f"q {name}": [flow] for name, flow in zip(parts["element"], parts["mean_flow"], strict=True) if ":r1" in name
    }
    assert flows and {name: values.tolist() for name, values in study.measures.items()} == flows


def test_members_that_fail_have_reasons_and_the_rest_go_on(cli):
    Path("t.csv").write_text("id,inflow,bed\n=1+1,1,1\nb,1,-1\nc,-300,1\nd,2,1\n")
    err = cli("study", saved(of_the_tube(kind="table", file="t.csv"))).err
    study = parflow.open_study("study.h5")
    assert "2 of 4 members failed" in err and study.attributes["complete"]
    assert [reason != "" for reason in study.reasons] == np.isnan(study.measures["mean"]).tolist() == [0, 1, 1, 0]
    assert "r1" in study.reasons[1] and "the solution failed" in study.reasons[2]
    assert study.measures["mean"][3] == pytest.approx(2 * FLOW * RESISTANCE, rel=3e-3)
    rows = list(csv.DictReader(cli("report", "study.h5", "--format", "csv").out.splitlines(keepends=True)))
    assert [rows[0]["label"], rows[1]["mean [mmHg]"], rows[2]["reason"]] == ["'=1+1", "", study.reasons[2]]
    for kind in "scatter", "spreads", "bands":
        cli("plot", "study.h5", "--kind", kind)


def test_a_fault_of_ours_costs_one_member_and_a_study_of_nothing_but_failures_says_so(cli, monkeypatch):
    monkeypatch.setattr(members, "_measured", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in cli("study", saved(of_the_tube(members=2)), code=4).err
    assert "no measures" in cli("plot", "study.h5", code=2).err


def test_a_member_that_is_not_periodic_keeps_its_measures_with_a_warning():
    study = parflow.study(of_the_tube(members=1) | {"settings": {"run.start": "rest", "run.cycles": 2}})
    assert "never became periodic" in study.to_pandas().warning[0]
    assert np.isfinite(study.measures["mean"]).all()


@pytest.mark.parametrize("start", ["rest", "periodic"])
def test_a_steady_case_is_measured_once_it_has_settled(start):
    steady = tube_case(inlet=[{"node": 0, "flow": FLOW}], run={"t_end": 0.5})
    source = of_the_tube(measures=[MEAN], members=2) | {"case": steady, "settings": {"run.start": start}}
    assert (study := parflow.study(source)).measures["mean"] == pytest.approx(exact_mean(study), rel=3e-3)
    with pytest.warns(parflow.CaseWarning, match="of the whole run"):
        read_study(source | {"settings": {"run.t_end": 0.2}})


def test_a_measure_that_a_member_lacks_has_a_warning():
    narrowing = {"set": "vessel.tube.stenosis", "values": [0, 0.5]}
    source = of_the_tube([narrowing], [{"name": "ffr", "site": "tube", "quantity": "pressure_ratio"}], kind="grid")
    table = parflow.study(source | {"settings": {"vessel.tube.stenosis_length": 0.01}}).to_pandas()
    assert "has no pressure_ratio" in table.warning[0] and np.isnan(table.ffr[0]) and 0.9 < table.ffr[1] < 1


def stopped(source, output, after):
    def progress(done, _):
        if done == after:
            os.kill(os.getpid(), signal.SIGUSR1)

    with pytest.raises(parflow.RunStopped, match=f"on SIGUSR1, with {after} of"):
        parflow.study(source, output, progress=progress)


def test_a_signal_keeps_the_finished_members_and_resume_does_the_rest(small, cli):
    stopped(source := of_the_tube(kind="sensitivity", members=4), "s.h5", 6)
    part = parflow.open_study("s.h5")
    assert not part.attributes["complete"] and set(part.reasons[6:]) == {"not run yet"}
    assert "10 of 16 members have not run" in cli("report", "s.h5").err
    with pytest.raises(parflow.InputError, match="unfinished study. Use resume=True"):
        parflow.study(source, "s.h5")
    seen = []
    parflow.study(source, "s.h5", resume=True, progress=lambda done, _: seen.append(done))
    assert seen == list(range(6, 17))
    assert datasets("s.h5") == datasets(small.path)


def test_the_time_limit_stops_a_study(cli):
    assert "before the wall-time limit" in cli("study", saved(of_the_tube()), "--max-walltime", 1, code=3).err
    cli("study", "study.h5", "--resume")
    assert parflow.open_study("study.h5").attributes["complete"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"design": {"kind": "sobol", "members": 8, "seed": 2}}, "the design's seed"),
        ({"design": {"kind": "sobol", "members": 16, "seed": 1}}, "the design's members"),
        ({"parameter": [INFLOW, BED | {"range": [0.4, 2.1]}]}, 'the values of "bed"'),
        ({"parameter": [INFLOW, BED | {"scale": "outlet.*.r2"}]}, 'the parameter "bed"'),
        ({"measure": [MEAN | {"site": "tube"}, WAVE]}, 'the measure "mean"'),
        ({"settings": {"blood.density": 1000}}, "the case's blood.density"),
        ({"case": tube_case(outlet=[{"node": 1, "r1": 1e8, "r2": 1e9, "c": 2e-10}])}, "the case's outlets.c"),
    ],
)
def test_resume_refuses_a_study_that_has_changed(change, words):
    stopped(of_the_tube(), "s.h5", 1)
    before = Path("s.h5").read_bytes()
    with pytest.raises(parflow.InputError, match=f"What differs: {words}\\."):
        parflow.study(of_the_tube() | change, "s.h5", resume=True)
    assert Path("s.h5").read_bytes() == before


def test_the_file_alone_repeats_its_study(small, cli):
    cli("study", small.path, "-o", "again.h5")
    assert datasets("again.h5") == datasets(small.path)
    assert "is an input" in cli("study", "again.h5", "--force", code=2).err
    assert "already exists" in cli("study", small.path, "-o", "again.h5", code=2).err
    with h5py.File("again.h5") as file:
        assert (file["parameters/bed"].shape, file["measures/mean"].attrs["units"]) == ((16,), "Pa")


def test_a_disk_that_fills_for_a_while_costs_nothing(small, monkeypatch):
    from parflow.results.study.ledger import Ledger
    from parflow.studies import ensemble

    def write(self, *arguments, real=Ledger.write):
        if 0 < self.done.sum() < len(self.done):
            raise parflow.ParflowError("could not write.")
        real(self, *arguments)

    monkeypatch.setattr(Ledger, "write", write)
    monkeypatch.setattr(ensemble, "SAVING_SHARE", np.inf)
    monkeypatch.setattr(ensemble, "SAVE_EVERY", 0)
    parflow.study(small.path, "s.h5", log=(lines := []).append)
    assert "warning: could not write. The study goes on." in lines
    assert datasets("s.h5") == datasets(small.path)


def test_tables_in_python(small):
    frame, data = small.to_pandas(), small.to_xarray()
    assert list(frame) == ["inflow", "bed", "mean", "reason", "warning"]
    assert np.array_equal(frame["mean"], small.measures["mean"])
    assert (data["wave"].dims, data["wave"].units, float(data.phase[10])) == (("member", "phase"), "Pa", 0.5)


def test_report_and_plot(small, cli):
    found = json.loads(cli("report", small.path, "--format", "json").out)
    spread = next(row for row in found["spreads"] if row["name"] == "mean")
    assert (spread["unit"], spread["median"]) == ("mmHg", pytest.approx(np.median(exact_mean(small)) / MMHG, rel=3e-3))
    assert [row["parameter"] for row in found["indices"]] == ["inflow", "bed"]
    assert "rank_correlation" in cli("report", small.path, "--table", "correlations").out
    cli("plot", small.path, "-o", "a.svg")
    assert "Sobol index" in Path("a.svg").read_text()
    for wrong, words in (
        ("--kind=map", "is for a result"),
        ("--measures=men", '"mean"'),
        ("--vessels=tube", "--measures"),
    ):
        assert words in cli("plot", small.path, wrong, code=2).err


def test_a_name_stays_text_in_a_spreadsheet_and_in_a_picture(cli):
    cli("study", saved(of_the_tube([BED | {"name": "=A1 $x^"}], [MEAN | {"name": "@$\\no$"}], members=2)))
    assert cli("report", "study.h5", "--format", "csv").out.startswith("member,'=A1 $x^,'@$\\no$ [mmHg],")
    cli("plot", "study.h5")


def test_the_job_script_names_the_study_and_finds_its_mistakes(cli):
    script = cli("job", "study", saved(of_the_tube()), "--ranks", 64, "--ranks-per-member", 4).out
    assert f"study={Path('study.toml').absolute()}\n" in script and "options=(--ranks-per-member=4)" in script
    assert "line" in cli("job", "study", saved(of_the_tube(members=0)), code=2).err

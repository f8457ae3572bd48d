"""Files of every released format still open, whole. Those in tests/data/format-N never change."""

import shutil

import h5py
import pytest

import parflow
from support import ROOT, assert_agrees, assert_identical, menagerie


@pytest.fixture(params=sorted((ROOT / "tests/data").glob("format-*")), ids=lambda path: path.name)
def stored(request):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return parflow.open_result("result.h5")


def test_a_stored_case_gives_the_stored_result(stored):
    assert_agrees(parflow.simulate(parflow.load_case("case")), stored)


def test_a_stored_result_can_be_repeated_and_reported(stored, cli):
    assert_agrees(parflow.simulate(stored.case), stored)
    assert "vein" in cli("report", "result.h5").out


def test_a_stored_checkpoint_resumes(stored, cli):
    assert "Resuming from" in cli("run", "case", "-o", "stopped.h5", "--resume").out
    assert_agrees(parflow.open_result("stopped.h5"), stored)


@pytest.mark.parametrize(
    ("file", "command", "kind"),
    [
        ("result.h5", ["report", "result.h5"], "result"),
        ("stopped.checkpoint.h5", ["run", "case", "-o", "stopped.h5", "--resume"], "checkpoint"),
    ],
)
def test_a_newer_format_is_refused_by_name(stored, cli, file, command, kind):
    with h5py.File(file, "r+") as newer:
        newer.attrs["version"] = 99
    assert f"{file}: this is {kind} format 99" in cli(*command, code=2).err


def test_a_saved_case_and_an_embedded_one_keep_every_number():
    case = menagerie()
    case.set_profile("vein", [0, 0.3, 0.3, 1], radius=[0.005, 0.006, 0.004, 0.005], initial_flow=1e-7 / 3)
    parflow.simulate(case, "direct.h5")
    for number, source in enumerate([parflow.save_case(case, "menagerie"), "direct.h5"]):
        assert_identical(parflow.simulate(parflow.load_case(source), f"{number}.h5").path, "direct.h5")


def test_a_stored_study_opens_resumes_and_repeats(cli):
    shutil.copytree(ROOT / "tests/data/study-1", ".", dirs_exist_ok=True)
    stored = parflow.open_study("stopped.h5")
    assert stored.to_pandas().wall.tolist() == ["elastic"] * 2 + ["viscoelastic"] * 2
    assert stored.reasons.tolist() == ["", "", "", "not run yet"]
    again = parflow.study("stopped.h5")
    assert again.waveform("pulse")[:3] == pytest.approx(stored.waveform("pulse")[:3], rel=1e-6)
    assert "Resuming with 1 to go" in cli("study", "study.toml", "-o", "stopped.h5", "--resume").out
    assert parflow.open_study("stopped.h5").measures["sbp"] == pytest.approx(again.measures["sbp"], rel=1e-6)

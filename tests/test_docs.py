"""The tutorial and the examples do what they say, and the links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import parflow
from support import ROOT


def followed(tutorial):
    """Its text, and what its commands print."""
    page = (ROOT / "docs" / tutorial).read_text()
    Path("docs").symlink_to(ROOT / "docs")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return page, done.stdout


@pytest.mark.slow
def test_the_tutorial_prints_the_figures_that_it_quotes():
    page, printed = followed("tutorial.md")
    quoted = re.findall(r"(?:is|from|to) (\d+\.\d+)", page)
    assert len(quoted) == 5
    assert [figure for figure in quoted if figure not in printed] == []
    assert Path("compared.png").exists()


@pytest.mark.slow
def test_the_tutorial_on_scans_prints_what_it_quotes():
    page, printed = followed("tutorial-scan.md")
    quoted = re.findall(r"`([^`\n]*\d[,./]\d[^`\n]*)`", page)
    assert len(quoted) == 6
    assert [words for words in quoted if words not in printed] == []
    assert Path("organ.html").exists()


def printed_numbers(example, capsys):
    runpy.run_path(ROOT / "docs/examples" / example)
    return [int(number) for number in re.findall(r"\d+", capsys.readouterr().out)]


def test_the_waveform_example_gives_a_normal_blood_pressure(capsys):
    assert printed_numbers("waveform.py", capsys) == pytest.approx([120, 80], abs=5)


def test_the_stiffening_example_raises_the_pulse_pressure(capsys):
    soft, stiffer, stiffest = printed_numbers("stiffening.py", capsys)[1::2]
    assert soft < stiffer < stiffest


def test_the_vein_example_collapses_as_the_tube_law_says(capsys):
    relaxed = (1 + 2000 / (2.6e6 / 12 * 0.1**3)) ** (-1 / 1.5)
    assert printed_numbers("collapsing_vein.py", capsys) == pytest.approx([100 * relaxed], abs=2)


@pytest.mark.slow
def test_the_heart_example_widens_the_pulse_but_for_the_stenosis(capsys):
    numbers = printed_numbers("heart_disease.py", capsys)
    healthy, stenosed, leaking, stiff = (high - low for high, low in zip(numbers[::2], numbers[1::2], strict=True))
    assert stenosed < healthy < min(leaking, stiff)
    assert Path("heart_disease.png").exists()


def fewer_of(example, members):
    study = tomllib.loads((ROOT / "docs/examples" / example).read_text())
    return parflow.study(study | {"design": study["design"] | {"members": members}})


@pytest.mark.slow
def test_pulse_wave_velocity_and_pulse_pressure_rise_in_the_ageing_example():
    people = fewer_of("ageing.toml", 32).to_pandas()
    assert people[["carotid-femoral PWV", "central PP"]].corrwith(people.stiffness).min() > 0.8


@pytest.mark.slow
def test_the_relaxed_modulus_sets_the_aortic_pulse_in_the_walls_example():
    indices = fewer_of("walls.toml", 16).sobol_indices()
    assert indices["aortic pulse pressure"]["E∞"].total > 10 * indices["aortic pulse pressure"]["τ"].total
    assert indices["femoral wall loss"]["τ"].total > indices["femoral wall loss"]["E∞"].total


@pytest.mark.slow
def test_the_patient_example_meets_its_targets():
    found = parflow.fit(ROOT / "docs/examples/patient.toml")
    assert [one["value"] / one["target"] for one in found.measures.values()] == pytest.approx([1] * 3, rel=2e-3)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

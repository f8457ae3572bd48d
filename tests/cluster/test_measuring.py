"""Benchmarks, scaling studies and job scripts. No test here judges a time."""

import json
import math
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import parflow
from parflow import networks
from parflow.cluster.prediction import Interconnect, Predictor
from parflow.model.costs import Costs
from parflow.solver import cache
from parflow.solver.mesh import LocalMesh
from parflow.solver.part import Cutter
from support import ROOT, fork


def test_bench_prints_the_cost_of_a_cell_step_and_of_a_cycle(cli):
    cost = json.loads(cli("bench", "carotid", "--cycles", 2, "--json").out)
    assert 2 * cost["seconds_per_cycle"] == pytest.approx(
        1e-9 * cost["ns_per_cell_step"] * cost["cells"] * cost["steps"]
    )
    assert "ns per cell per step" in cli("bench", "carotid", "--cycles", 1).out


@pytest.mark.slow
def test_a_strong_study_is_run_and_can_be_collected(cli):
    out = cli("scaling", "an37", "--t-end", 0.02, "--repeat", 1, "--predict", 8).out
    study = json.loads(Path("scaling/scaling.json").read_text())
    one, two = (parflow.open_result(f"scaling/ranks-{ranks}.h5").attributes for ranks in (1, 2))
    assert "Prediction, not measurement" in out
    assert study["measured"][1]["speed-up"] == pytest.approx(one["solve_seconds"] / two["solve_seconds"])
    assert [row["ranks"] for row in study["predicted"]] == [1, 2, 4, 8]
    assert [len(two[f"seconds_{name}"]) for name in ("cells", "nodes", "waiting", "output")] == [2] * 4
    cli("scaling", "--collect", "scaling", "-o", "again", "--predict", 0)
    assert json.loads(Path("again/scaling.json").read_text())["measured"] == study["measured"]
    assert Path("again/scaling.png").exists()


@pytest.mark.slow
def test_a_weak_study_grows_with_the_ranks(cli):
    cli("scaling", "--weak", 101, "--seconds", 0.01, "--repeat", 1, "--predict", 4)
    study = json.loads(Path("scaling/scaling.json").read_text())
    assert (study["kind"], [row["cells"] for row in study["measured"]]) == ("weak", [808, 1608])


def test_a_prediction_by_hand():
    costs = Costs(artery_cell=1000, artery_end=500)
    work = Predictor(fork(), costs).workload(np.array([0, 1, 1]), 2)  # three vessels of ten cells
    slowest = 22e-6 + 3 * (1e-6 + 24 / 24e6)
    expected = {"cells": 16.5e-6, "circuits": 0, "waiting": slowest - 16.5e-6}
    assert work.step(Interconnect(1e-6, 24e6)) == pytest.approx(expected)


def test_a_beds_prediction_has_the_fronts_and_messages_that_its_ranks_get():
    predictor = Predictor(networks.bed(9000), Costs(link=0, entry=1e9, streaming=1))
    work, cutter = predictor.on(4), Cutter(predictor.case, predictor.division, predictor.cuts, predictor.owners(4))
    for rank in range(4):
        mesh = LocalMesh(cutter.part(rank))
        view, vectors = mesh.circuits.kernel_view, mesh.channels()[1::3]
        entries = view.interface.factors.shape[1] / 2 + len(view.system.rows)
        assert work.circuits[rank] == pytest.approx(entries, rel=0.35)
        assert work.bytes[rank] == 2 * sum(one.values.nbytes for channel in vectors for one in channel.received)
        assert work.neighbours[rank] == 2


@pytest.mark.slow
def test_costs_are_measured_for_factors_and_memory_too(cli):
    rows = {row["law"]: row["cell [ns/step]"] for row in json.loads(cli("bench", "--costs", "--json").out)}
    assert len(rows) == 6 and all(0 < cost < math.inf for cost in rows.values())


@pytest.mark.parametrize("template", ["one-node", "many-nodes", "requeue"])
def test_a_path_in_a_job_script_stays_a_path(cli, template):
    folder = Path('it\'s "$HOME" `touch hit`; $(touch hit)\n#SBATCH x').resolve()
    parflow.save_case(fork(), folder)
    Path("srun").write_text('#!/bin/sh\nprintf "%s\\0" "$@" > arguments\n')
    Path("srun").chmod(0o755)
    cli(
        "job",
        template,
        folder,
        "--ranks",
        3,
        "--time",
        "5",
        "--result",
        folder / "r.h5",
        "--dx",
        "1 cm",
        "-o",
        "job.sh",
    )
    subprocess.run(["bash", "job.sh"], check=True, env=os.environ | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"})
    words = Path("arguments").read_text().split("\0")
    assert words[words.index("run") + 1 :] == [
        str(folder),
        "-o",
        str(folder / "r.h5"),
        "--resume",
        "--set=run.dx=1 cm",
        "",
    ]
    assert {"#SBATCH --ntasks=3", "#SBATCH --time=5"} <= set(Path("job.sh").read_text().splitlines())
    assert not Path("hit").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["one-node", "adan56", "--account", "a\nrm x"],
        ["one-node", "adan56", "--time", "soon"],
        ["one-node", "no-such-case"],
        ["no-such-template", "adan56"],
        ["array", "adan56"],
        ["array", "carotid", "--sweep", ROOT / "LICENSE"],
    ],
)
def test_a_job_that_could_not_run_is_refused_now(cli, arguments):
    assert cli("job", *arguments, code=2).out == ""


def test_without_a_writable_home_the_cache_goes_to_a_temporary_folder(monkeypatch, tmp_path):
    for variable in "PARFLOW_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME":
        monkeypatch.setenv(variable, "/dev/null/none")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert tmp_path in cache.cache_folder.__wrapped__().parents

"""Every template of jobs/, through sbatch."""

import csv
import json
import os
import pty
import select
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import parflow
from studied import datasets, of_the_tube, saved
from support import ROOT, assert_identical, fork

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(900)]
JOBS = ROOT / "jobs"


def test_one_node_as_it_is(sbatch, cli):
    sbatch(JOBS / "one-node.sh").wait()
    cli("run", "adan56")
    assert parflow.open_result("result.h5").attributes["ranks"] == 2
    assert_identical("result.h5", "adan56.h5")


def test_many_nodes_filled_in_with_an_awkward_path(sbatch, cli):
    folder = Path('it\'s "$HOME" here')
    parflow.simulate(parflow.load_case(parflow.save_case(fork(), folder)), "alone.h5")
    cli("job", "many-nodes", folder, "--nodes", 1, "--ranks", 2, "--result", folder / "a b.h5", "-o", "job.sh")
    sbatch("job.sh").wait()
    assert_identical(folder / "a b.h5", "alone.h5")


def test_slurms_own_signal_before_the_time_limit_leaves_a_checkpoint(sbatch, cli):
    cli("job", "one-node", "adan56", "--cycles", 100_000, "-o", "job.sh")
    job = sbatch("--time=3", "--signal=USR1@100", "job.sh")
    job.wait(code=3)
    assert "stopped on SIGUSR1" in job.log()
    assert Path("adan56.checkpoint.h5").exists()


def test_requeue_goes_on_after_a_signal_and_ends_as_an_unbroken_run(sbatch, cli):
    cli("job", "requeue", "adan56", "--cycles", 500, "--time", 30, "-o", "job.sh")
    job = sbatch("job.sh")
    job.wait_until_it_says("(10%)")
    job.signal("USR1")
    job.wait_until_it_says("Resuming from")
    job.wait()
    assert "stopped on SIGUSR1" in job.log()
    cli("run", "adan56", "--cycles", 500, "-o", "unbroken.h5")
    assert_identical("adan56.h5", "unbroken.h5")


@pytest.mark.parametrize("kind", ["strong", "weak"])
def test_scaling_with_short_runs(sbatch, kind):
    script = (JOBS / f"{kind}-scaling.sh").read_text()
    Path("job.sh").write_text(script.replace("options=()", "options=(--seconds 0.1 --repeat 1 --predict 4)"))
    sbatch("job.sh", *["300"] * (kind == "weak")).wait()
    study = json.loads(Path(f"{kind}-scaling/scaling.json").read_text())
    assert (study["kind"], [row["ranks"] for row in study["measured"]]) == (kind, [1, 2])


def test_array_as_it_is_and_its_report(sbatch, cli):
    shutil.copy(JOBS / "parameters.csv", ".")
    sbatch(JOBS / "array.sh").wait()
    rows = list(csv.DictReader(cli("report", "sweep", "--vessels", "radial_R", "--format", "csv").out.splitlines()))
    assert [float(row["blood.viscosity"]) for row in rows] == [0.004, 0.004, 0.003]
    assert len({row["systolic [mmHg]"] for row in rows}) == 3


def test_a_study_stops_on_slurms_signal_and_ends_as_an_unbroken_one(sbatch, cli):
    cli("job", "study", saved(of_the_tube(members=128)), "--ranks", 2, "-o", "job.sh")
    job = sbatch("job.sh")
    job.wait_until_it_says("(10%)")
    job.signal("USR1")
    job.wait(code=3)
    (job := sbatch(JOBS / "study.sh")).wait()
    assert "Resuming" in job.log()
    cli("study", "study.toml", "-o", "unbroken.h5")
    assert datasets("study.h5") == datasets("unbroken.h5")


@pytest.fixture
def mpich(monkeypatch):
    if not (ROOT / ".venv/bin/mpirun").exists():
        pytest.skip("needs the environment of make test, which has MPICH")
    monkeypatch.setenv("PATH", str(ROOT / ".venv/bin"), prepend=":")


def test_the_template_picks_the_plugin_for_mpich_too(sbatch, mpich):
    sbatch(JOBS / "one-node.sh", "bifurcation").wait()
    assert parflow.open_result("result.h5").attributes["ranks"] == 2


def test_the_wrong_plugin_is_noticed(sbatch, mpich, monkeypatch):
    monkeypatch.setenv("PARFLOW_SRUN_MPI", "none")
    job = sbatch(JOBS / "one-node.sh", "carotid")
    job.wait(code=2)
    assert "unconnected one-rank copies" in job.log()
    assert not Path("result.h5").exists()


def test_commands_and_launches_work_in_an_interactive_shell(sbatch):
    Path("shell.sh").write_text(
        "set -e\nparflow run carotid --quiet\nparflow export carotid.h5\n"
        "srun --overlap --mpi=pmix -n 2 parflow run bifurcation --quiet\n"
        f"sbatch {JOBS}/one-node.sh carotid > job\ntouch done\n"
    )
    terminal, its_other_end = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_other_end)
    screen, deadline = b"", time.monotonic() + 200
    with subprocess.Popen(["srun", "-n", "2", "--mpi=pmix", "--pty", "bash", "--norc"], **streams) as shell:
        while shell.poll() is None and time.monotonic() < deadline:
            if select.select([terminal], [], [], 0.3)[0]:
                screen += os.read(terminal, 10_000)
                if screen.endswith(b"# "):  # the prompt
                    os.write(terminal, b"bash shell.sh; exit\n")
        shell.kill()
    assert Path("done").exists(), screen
    sbatch(f"--dependency=afterany:{Path('job').read_text().split()[-1]}", "--wrap=true").wait()
    assert Path("carotid.csv").exists()
    ranks = [parflow.open_result(f"{name}.h5").attributes["ranks"] for name in ("carotid", "bifurcation", "result")]
    assert ranks == [1, 2, 2]

"""Launchers, schedulers and libraries, as their environments and scripts show them."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import parflow
from parflow.cli.options import quantity
from parflow.cluster import slurm
from parflow.parallel import launch, library
from support import ROOT, fork

SHELL = {
    "SLURM_STEP_NUM_TASKS": "4",
    "SLURM_PROCID": "2",
    "SLURM_PTY_PORT": "4000",
    "SLURM_TASK_PID": str(os.getppid()),
}


@pytest.fixture
def environment(monkeypatch):
    return lambda variables: [monkeypatch.setenv(name, str(value)) for name, value in variables.items()]


@pytest.fixture
def program(monkeypatch):
    """Puts a shell script on the path."""
    Path("bin").mkdir()
    monkeypatch.setenv("PATH", str(Path("bin").resolve()), prepend=":")

    def write(name, script):
        Path("bin", name).write_text(f"#!/bin/bash\n{script}\n")
        Path("bin", name).chmod(0o755)

    return write


@pytest.mark.parametrize("more", [{}, {"PMI_SIZE": 4, "PMI_RANK": 2}, {"PMIX_RANK": 2}])
def test_commands_work_in_an_interactive_slurm_shell(cli, environment, more):
    environment(SHELL | more)
    cli("run", "carotid", "--cycles", 1)
    cli("export", "carotid.h5")
    assert Path("carotid.csv").exists()


@pytest.mark.parametrize("own", [{"SLURM_TASK_PID": os.getpid()}, {"PMI_SIZE": 4, "PMI_RANK": 2, "MPI_LOCALRANKID": 2}])
def test_a_launch_from_that_shell_is_one_and_its_spare_copies_say_so(cli, environment, own):
    environment(SHELL | own)
    assert launch.launched() == (4, 2)
    assert "rank 2 does nothing" in cli("cases").err


def test_a_rank_number_alone_does_not_silence_a_command(cli, environment):
    environment({"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 2})
    assert "adan56" in cli("cases").out
    assert "no such file" in cli("export", "none.h5", code=2).err


def test_a_cray_is_told_its_module(environment):
    environment({"CRAYPE_VERSION": "2.7"})
    assert "cray-mpich-abi" in library.why_missing()


def test_mpi_is_not_asked_for_threads():
    script = "from parflow.parallel.library import mpi; print(mpi().Query_thread() < mpi().THREAD_MULTIPLE)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


@pytest.mark.parametrize(
    ("version", "listed", "plugin"),
    [
        ("Open MPI v4.1.4", "echo none pmi2 pmix pmix_v4", "pmix"),
        ("Open MPI v4.1.4", "echo srun: none srun: pmi2 >&2", "pmi2"),
        ("Open MPI v5.0.3", "echo none pmix_v3", "pmix_v3"),
        ("MPICH Version: 4.3", "echo none pmi2 pmix", "pmi2"),
        ("MPI VERSION : CRAY MPICH version 8", "echo srun: cray_shasta srun: pmi2 >&2", "cray_shasta"),
        ("Open MPI v5.0.3", "exit 1", "pmix"),
    ],
)
def test_the_plugin_is_one_that_srun_offers(monkeypatch, program, version, listed, plugin):
    monkeypatch.setattr(slurm, "library_version", lambda: version)
    program("srun", listed)
    assert slurm.srun_plugin() == plugin
    monkeypatch.setenv("PARFLOW_SRUN_MPI", "mine")
    assert slurm.srun_plugin() == "mine"


def test_a_library_that_srun_cannot_start_is_explained(cli, monkeypatch, program):
    program("srun", "echo none pmi2")
    monkeypatch.setattr(slurm, "library_version", lambda: "Open MPI v5.0.3")
    assert "needs srun --mpi=pmix, but this srun offers none, pmi2" in cli("doctor", "--srun-mpi", code=2).err
    monkeypatch.setattr(slurm, "library_version", lambda: "Intel(R) MPI Library 2021.9")
    done = cli("doctor", "--srun-mpi")
    assert done.out == "pmi2\n" and "export I_MPI_PMI_LIBRARY" in done.err


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1-00:00:00", 86400),
        ("30:00", 1800),
        ("2-12", 216000),
        ("0:00:1.5", 1.5),
        ("30", 30),
        ("1e-3", 1e-3),
        ("UNLIMITED", math.inf),
    ],
)
def test_a_wall_time_in_slurms_forms(text, seconds):
    assert quantity("s")(text) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        ("many-nodes --ranks 512", {"ntasks": "512", "nodes": None}),
        ("many-nodes --ranks 512 --ranks-per-node 100", {"ntasks": "512", "nodes": "6", "ntasks-per-node": "100"}),
        ("many-nodes --nodes 3", {"ntasks": "96", "nodes": "3"}),
        ("requeue --nodes 4", {"ntasks": "8", "nodes": "4"}),
        ("one-node --ranks 8 --mem 16G --time UNLIMITED", {"nodes": "1", "mem": "16G", "time": "UNLIMITED"}),
    ],
)
def test_a_jobs_nodes_and_ranks_agree(cli, arguments, lines):
    template, *flags = arguments.split()
    script = cli("job", template, "carotid", *flags).out.splitlines()
    found = dict(line.removeprefix("#SBATCH --").partition("=")[::2] for line in script if line.startswith("#SBATCH"))
    assert {key: found.get(key) for key in lines} == lines


def test_fewer_ranks_than_nodes_are_refused(cli):
    assert "cannot be placed" in cli("job", "requeue", "carotid", "--ranks", 2, "--nodes", 4, code=2).err


def run_script(path, program, **variables):
    """With a parflow that only records what it is asked."""
    program("parflow", 'echo "$@" >> asked; echo pmi2')
    text = "\n".join(
        "parflow=(parflow)" if line.startswith("parflow=") else line for line in Path(path).read_text().split("\n")
    )
    variables = {name: str(value) for name, value in variables.items()}
    return subprocess.run(["bash", "-c", text], env=os.environ | variables, capture_output=True).returncode


@pytest.mark.parametrize("template", sorted((ROOT / "jobs").glob("*.sh")), ids=lambda path: path.stem)
def test_every_template_ends_when_a_rank_dies(template, program):
    program("srun", 'echo "$@" >> asked')
    assert run_script(template, program, SLURM_NTASKS=2, SLURM_ARRAY_TASK_ID=1) == 0
    assert "--kill-on-bad-exit" in Path("asked").read_text()


@pytest.mark.parametrize(
    ("srun", "is_requeued"),
    [("exit 3", True), ("echo 'parflow: stopped on SIGUSR1, at' >&2; exit 137", True), ("exit 137", False)],
)
def test_requeue_knows_a_checkpoint_from_a_killed_rank(program, srun, is_requeued):
    program("srun", srun)
    program("scontrol", "touch requeued")
    code = run_script(ROOT / "jobs/requeue.sh", program, SLURM_JOB_ID=1)
    assert (code, Path("requeued").exists()) == (0 if is_requeued else 137, is_requeued)


@pytest.mark.parametrize("kind", ["strong", "weak"])
def test_a_scaling_study_packs_its_ranks_onto_few_nodes(cli, program, kind):
    run_script(ROOT / f"jobs/{kind}-scaling.sh", program, SLURM_NTASKS=256, SLURM_JOB_NUM_NODES=4)
    assert all(words in Path("asked").read_text() for words in ("--ranks-per-node 64", "--nodes={nodes}"))
    variables = {"SLURM_NTASKS": 72, "SLURM_JOB_NUM_NODES": 2, "SLURM_NTASKS_PER_NODE": 48}
    run_script(ROOT / f"jobs/{kind}-scaling.sh", program, **variables)
    assert "--ranks-per-node 48" in Path("asked").read_text()
    program("srun", 'echo "$1 $2" > placed; exit 1')
    cli("scaling", "carotid", "--ranks", 65, "--ranks-per-node", 64, "--launcher", "srun {nodes} {ranks}", code=1)
    assert Path("placed").read_text() == "2 65\n"


def test_an_array_past_slurms_limit_runs_every_row_once(cli, program, monkeypatch):
    monkeypatch.setattr("parflow.cli.cluster._CHECKING_SECONDS", 0)
    parflow.save_case(fork(), "fork")
    Path("sweep.csv").write_text("blood.density\n" + "1050\n" * 2001)
    cli("job", "array", "fork", "--sweep", "sweep.csv", "-o", "job.sh")
    assert "#SBATCH --array=1-1000\n" in Path("job.sh").read_text()
    program("srun", 'echo "${@: -1}" >> rows')
    for task in 1, 1000:
        run_script("job.sh", program, SLURM_ARRAY_TASK_ID=task)
    assert Path("rows").read_text().split() == ["1", "1001", "2001", "1000", "2000"]


def test_a_resumed_row_is_kept_only_if_its_case_is_the_same(cli):
    parflow.save_case(fork(), "fork")
    Path("sweep.csv").write_text("blood.density,run.wall\ng/cm3,\n1.05,elastic\n")
    for case in "fork", "carotid":
        run = "run", case, "--sweep", "sweep.csv", "--row", 1, "--resume", "-o", f"{case}-out/row-1.h5"
        cli(*run)
        assert parflow.open_result(run[-1]).case.blood.density == pytest.approx(1050)
        assert "is kept" in cli(*run).out
        assert "not of this case" in cli(*run, "--set", "blood.viscosity=0.008", code=2).err
    assert "holds results" in cli("job", "array", "fork", "--sweep", "sweep.csv", "--result", "fork-out").err


@pytest.mark.parametrize(
    ("table", "option", "words"),
    [
        ("run.cycles\n2\n3", "--t-end=1", "the column run.cycles has no effect"),
        ("blood.density\n1050\nabc", "--cycles=1", 'sweep.csv, --row 2: blood.density: density: "abc" is not'),
    ],
)
def test_a_sweep_that_would_go_wrong_is_told_before_the_queue(cli, table, option, words):
    Path("sweep.csv").write_text(table)
    assert words in cli("job", "array", "carotid", "--sweep", "sweep.csv", option, code=None).err


def test_a_job_whose_result_exists_is_told_before_the_queue(cli):
    Path("carotid.h5").touch()
    assert "will not replace it" in cli("job", "one-node", "carotid").err


def test_a_memory_that_slurm_would_refuse_is_refused(cli):
    assert "such as 500M or 8G" in cli("job", "one-node", "carotid", "--mem", "8 gigs", code=2).err

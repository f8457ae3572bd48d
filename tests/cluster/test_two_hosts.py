"""Jobs across two hosts that share files, but neither memory nor a kernel cache."""

import json
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import parflow
from local_slurm import slurm, wait_for
from parflow import networks
from support import ROOT, assert_identical, finish, menagerie
from two_hosts import ADDRESSES, NETWORK, launcher, second_host

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(600)]
TCP = {"pml": "ob1", "btl": "tcp,self", "btl_tcp_if_include": NETWORK, "oob_tcp_if_include": NETWORK}


@pytest.fixture(scope="module")
def south(tmp_path_factory):
    with second_host(tmp_path_factory.mktemp("hosts")) as south, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PARFLOW_CACHE_DIR", str(south.folder / "cache"))
        for name, value in TCP.items():
            patch.setenv(f"OMPI_MCA_{name}", value)
        yield south


@pytest.fixture(params=["open-mpi", "mpich"])
def library(request):
    if request.param == "mpich" and not (ROOT / ".venv/bin/mpirun").exists():
        pytest.skip("needs the environment of make test, which has MPICH")
    return request.param


def start(south, library, ranks, *arguments):
    command = [*launcher(south, library, ranks), "-m", "parflow", *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(list(map(str, command)), text=True, **pipes)


def across(*arguments):
    done = finish(start(*arguments), 200)
    assert done.returncode == 0, done.stdout
    return done.stdout


def saved_and_run_alone(case, **run):
    for key, value in run.items():
        setattr(case.run, key, value)
    parflow.simulate(parflow.load_case(parflow.save_case(case, "case")), "alone.h5")


def test_doctor_sees_two_nodes_and_times_their_messages(south, library):
    out = across(south, library, 2, "doctor")
    assert "2 on 2 node" in out and "bit for bit" in out and "between north and south" in out
    assert ("by mpio" if library == "open-mpi" else "by mpi-io") in out


def test_a_host_compiles_what_its_own_cache_lacks_and_veins_give_the_same_bits(south):
    for file in south.caches["south"].glob("advance-*"):
        file.unlink()
    saved_and_run_alone(menagerie())
    assert across(south, "open-mpi", 3, "run", "case", "-o", "out.h5").count("Compiling") == 1
    assert "Compiling" not in across(south, "open-mpi", 2, "run", "case", "-o", "again.h5")
    for name in "out.h5", "again.h5":
        assert_identical(name, "alone.h5")


def test_a_shared_circuit_gives_the_same_bits_over_the_wire(south, library):
    saved_and_run_alone(networks.bed(5000), cycles=None, t_end=0.1)
    before = south.bytes_on_the_wire()
    across(south, library, 2, "run", "case", "-o", "out.h5")
    assert_identical("out.h5", "alone.h5")
    assert south.bytes_on_the_wire() - before > 1e6


@pytest.mark.parametrize("victims", ["its rank", "the whole host"])
def test_when_one_side_is_killed_the_other_ends_and_the_last_checkpoint_resumes(south, library, victims):
    saved_and_run_alone(networks.bed(2500), cycles=2, start="rest")
    run = "run", "case", "-o", "out.h5", "--resume"
    job = start(south, library, 2, *run, "--checkpoint-every", "1 ns")
    wait_for(Path("out.checkpoint.h5").exists, "a checkpoint", 100)
    for process in south.processes():
        if victims == "the whole host" or process.name().startswith("python"):
            process.send_signal(signal.SIGKILL)
    assert finish(job).returncode != 0 and not Path("out.h5").exists()
    wait_for(lambda: not south.processes() and not ranks_of("out.h5"), "all ranks to end", 30)
    assert "Resuming from" in across(south, library, 2, *run)
    assert_identical("out.h5", "alone.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["alone.h5", "case", "out.h5"]


def ranks_of(result):
    here = str(Path.cwd())
    return [
        one
        for one in psutil.process_iter(["cmdline", "cwd"])
        if one.info["cwd"] == here and result in (one.info["cmdline"] or [])
    ]


@pytest.fixture(scope="module")
def sbatch(south, tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("slurm"), ADDRESSES, {"south": south.enter}, south.folder / "local") as job:
        yield job


def test_the_many_nodes_template_on_two_nodes(sbatch, south, cli):
    cli("run", "adan56")
    before = south.bytes_on_the_wire()
    sbatch("--ntasks=2", ROOT / "jobs/many-nodes.sh").wait()
    assert_identical("result.h5", "adan56.h5")
    assert south.bytes_on_the_wire() - before > 1e6


@pytest.mark.parametrize("kind", ["strong", "weak"])
def test_the_scaling_templates_on_two_nodes(sbatch, south, kind):
    script = (ROOT / f"jobs/{kind}-scaling.sh").read_text()
    Path("job.sh").write_text(script.replace("options=()", "options=(--seconds 0.1 --repeat 1 --predict 4)"))
    before = south.bytes_on_the_wire()
    sbatch("--nodes=2", "--ntasks-per-node=1", "job.sh", *["300"] * (kind == "weak")).wait()
    study = json.loads(Path(f"{kind}-scaling/scaling.json").read_text())
    assert (study["kind"], [row["ranks"] for row in study["measured"]]) == (kind, [1, 2])
    assert south.bytes_on_the_wire() - before > 1e5

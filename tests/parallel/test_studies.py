"""Studies and fits under mpirun: the same bits on any ranks, and nothing lost to a signal or a kill."""

import json
import signal
import time
from contextlib import chdir
from pathlib import Path

import psutil
import pytest

import parflow
from studied import BED, INFLOW, MEAN, STORE, WAVE, datasets, of_the_tube, saved
from support import finish, fork, launch, start

SUCKS = INFLOW | {"range": [-300, 100]}  # so that some members fail


def forked(**design):
    long_wave = WAVE | {"site": "left@0.3", "samples": 20_000}  # a message that MPI does not send at once
    measures = [MEAN | {"site": "right"}, long_wave, {"site": ["parent@0", "left@1"], "quantity": "pwv"}]
    return saved(of_the_tube([SUCKS, BED | {"range": [-0.5, 2]}], measures, **design) | {"case": fork()})


@pytest.mark.parametrize(
    ("ranks", "each"), [(2, 1), *(pytest.param(*pair, marks=pytest.mark.slow) for pair in [(3, 1), (5, 2)])]
)
def test_the_same_bits_on_any_ranks(ranks, each):
    alone = parflow.study(forked(members=12), "alone.h5")
    assert 0 < (alone.reasons != "").sum() < 12
    launch(ranks, "study", "study.toml", "--ranks-per-member", each)
    assert parflow.open_study("study.h5").attributes["ranks"] == ranks
    assert datasets("study.h5") == datasets("alone.h5")


def ranks_of(job):
    return [one for one in psutil.Process(job.pid).children(recursive=True) if "parflow" in one.cmdline()]


LONG = of_the_tube(measures=[MEAN, WAVE], members=100) | {"settings": {"run.dt": "0.2 ms"}}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("unbroken")):
        launch(2, "study", saved(LONG))
        return datasets("study.h5")


@pytest.mark.slow
@pytest.mark.parametrize(("number", "each"), [(signal.SIGKILL, 1), (signal.SIGUSR1, 2)])
def test_a_study_that_is_cut_short_resumes_to_the_same_bits(number, each, unbroken):
    name = saved(LONG)
    job = start(2, "study", name, "--ranks-per-member", each)
    while not (Path("study.h5").exists() and parflow.open_study("study.h5").read("members/done").any()):
        assert job.poll() is None
        time.sleep(0.05)
    max(ranks_of(job), key=lambda one: one.pid).send_signal(number)  # the second rank alone
    done = finish(job)
    assert number == signal.SIGKILL or (done.returncode == 3 and "stopped on SIGUSR1" in done.stderr)
    assert 0 < parflow.open_study("study.h5").read("members/done").sum() < 100
    assert "Resuming" in launch(3, "study", name, "--resume").stdout
    assert datasets("study.h5") == unbroken
    assert not list(Path().glob(".*.partial"))


@pytest.mark.slow
def test_every_rank_works_and_a_slow_one_gets_less():
    Path("count.py").write_text(
        "import time\nfrom parflow.parallel.pool import pool_of\nfrom parflow.parallel.team import Team\n"
        "def work(task, pause):\n"
        "    for _ in range(20 if team.rank == 1 else 2):\n        time.sleep(0.005)\n        pause()\n"
        "    return team.rank\n"
        "with Team.world().private() as team, pool_of(team, 1) as pool:\n"
        "    pool.share_out(range(100), work, lambda task, rank: print(task, rank), lambda: 0)\n"
    )
    tasks, ranks = zip(
        *(map(int, line.split()) for line in launch(3, program=["count.py"]).stdout.splitlines()), strict=True
    )
    assert sorted(tasks) == list(range(100))
    assert 0 < ranks.count(1) < min(ranks.count(0), ranks.count(2))


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "each"), [(3, 1), (2, 2)])
def test_a_fit_is_the_same_on_any_ranks(cli, ranks, each):
    targets = [MEAN | {"target": "50 mmHg"}, {"site": "tube", "quantity": "pulse_pressure", "target": "15 mmHg"}]
    cli("fit", name := saved(of_the_tube([BED, STORE], targets)), "-o", "alone")
    launch(ranks, "fit", name, "-o", "shared", "--ranks-per-member", each)
    assert json.loads(Path("shared/fit.json").read_text()) == json.loads(Path("alone/fit.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize(("command", "measure"), [("study", MEAN | {"site": "x"}), ("fit", MEAN | {"target": 40})])
def test_a_mistake_ends_all_ranks_with_one_message(command, measure):
    assert launch(2, command, saved(of_the_tube(measures=[measure])), code=2).stderr.count("study.toml, line") == 1


@pytest.mark.slow
@pytest.mark.parametrize(("error", "code"), [("parflow.InputError", 0), ("KeyError", 1)])
def test_an_error_in_the_callers_function_ends_all_ranks_and_is_no_members_fault(error, code):
    Path("script.py").write_text(
        f"import parflow\ndef progress(done, _):\n    if done > 3:\n        raise {error}('enough')\n"
        f"try:\n    parflow.study({saved(of_the_tube(members=64))!r}, 's.h5', progress=progress)\n"
        "except parflow.InputError as error:\n    print(error)\n"
    )
    done = launch(2, program=["script.py"], code=code)
    assert (done.stdout + done.stderr).count("enough") == 2
    assert set(parflow.open_study("s.h5").reasons) <= {"", "not run yet"}

"""A damaged or foreign kernel cache is rebuilt, and by one process."""

import fcntl
import shutil
import threading
import time
from pathlib import Path

import pytest

import parflow
from parflow.solver import cache, integrator
from support import assert_same_waveforms, launch


@pytest.fixture
def use(monkeypatch):
    """Asks for one routine, with these folders as the candidates. Returns what was said."""

    def use(builds, *places):
        def build():
            time.sleep(0.05)
            builds.append(places[-1])
            return b"code"

        monkeypatch.setattr(cache, "_candidates", lambda: map(Path, places))
        monkeypatch.setattr(cache, "cache_folder", lambda: Path(places[-1], cache.build_name()))
        cache.cache_folder().mkdir(parents=True, exist_ok=True)
        assert cache.built("routine", build, (said := []).append) == b"code"
        return said

    return use


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-1] + b"f"])
def test_damaged_code_is_never_loaded(use, damage):
    builds = []
    assert use(builds, "here") == use(builds, "here") == []
    file = cache.cache_folder() / "routine"
    file.write_bytes(damage(file.read_bytes()))
    assert cache.is_damaged("routine") and cache.kept("routine") is None
    use(builds, "here")
    assert len(builds) == 2 and not cache.is_damaged("routine")


def test_another_processors_code_is_never_loaded(use, monkeypatch):
    use(builds := [], "there")
    theirs = cache.cache_folder()
    monkeypatch.setattr(cache, "build_name", lambda: "another")
    shutil.copytree(theirs, "here/another")
    use(builds, "here")
    assert builds == ["there", "here"]


def test_of_many_processes_one_compiles(use):
    builds = []
    threads = [threading.Thread(target=use, args=(builds, "here")) for _ in range(6)]
    for step in "start", "join":
        for thread in threads:
            getattr(thread, step)()
    assert len(builds) == 1


def test_a_read_only_cache_spares_the_compilation(use):
    use(builds := [], "site")
    use(builds, "site", "home")
    assert builds == ["site"]


def test_a_wait_for_another_process_is_announced(use):
    use([], "here")
    with open(cache.cache_folder() / "routine.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        threading.Timer(0.3, fcntl.flock, (lock, fcntl.LOCK_UN)).start()
        assert "Waiting for another process" in use([], "here")[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"run.dx": 0.01, "run.short_vessels": "cells"}, {"solve_nodes", "sweep_arteries_by_minmod"}),
        ({"run.dx": 1.0}, {"solve_group", "links", "inlets", "windkessels"}),
    ],
)
def test_a_case_asks_only_for_the_routines_that_it_uses(monkeypatch, settings, expected):
    asked, addresses_of = set(), integrator.addresses_of

    def watched(team, rank, names, say):
        asked.update(names)
        return addresses_of(team, rank, names, say)

    monkeypatch.setattr(integrator, "addresses_of", watched)
    parflow.simulate(parflow.load_case("carotid", settings | {"run.t_end": 0.01}))
    assert asked == expected | {"advance"}


def copy_the_cache_but_for(routine):
    shutil.copytree(cache.cache_folder(), folder := Path("cache", cache.build_name()))
    [file] = [file for file in folder.glob(f"{routine}-*") if not file.suffix]
    file.unlink()
    return file


@pytest.mark.slow
def test_a_cache_that_takes_nothing_is_reported_and_the_run_goes_on():
    copy_the_cache_but_for("solve_group").mkdir()
    out = launch(2, "run", "carotid", "--dx", "1 m", env={"PARFLOW_CACHE_DIR": "cache"}).stdout
    assert out.count("could not be saved") == 1 and not list(Path("cache").rglob("*.partial"))
    assert parflow.open_result("carotid.h5").attributes["complete"]


def test_each_kind_of_processor_has_its_own_folder():
    program = "-c", "from parflow.solver.cache import build_name; print(build_name())"
    assert launch(0, program=program, env={"NUMBA_CPU_NAME": "generic"}).stdout.strip() != cache.build_name()


@pytest.mark.slow
def test_a_run_on_two_ranks_rebuilds_a_truncated_cache():
    expected = parflow.simulate(parflow.load_case("bifurcation"))
    copy_the_cache_but_for("advance").touch()
    for damaged in True, False:
        out = launch(2, "run", "bifurcation", "--force", env={"PARFLOW_CACHE_DIR": "cache"}).stdout
        assert out.count("are damaged") == out.count("Compiling") == damaged
        assert_same_waveforms(parflow.open_result("bifurcation.h5"), expected)

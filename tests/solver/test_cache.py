"""A damaged or foreign kernel cache is rebuilt, and by one process."""

import fcntl
import os
import shutil
import threading
import time
from pathlib import Path

import pytest

import parflow
from parflow.solver import cache
from support import assert_same_waveforms, finish, launch, start


def use(folder, builds):
    """Stands for Numba, which loads what it finds and compiles otherwise."""
    code, said = folder / "solver/loop.nbc", []

    def compile_or_load():
        if not code.exists():
            time.sleep(0.05)
            code.parent.mkdir(exist_ok=True)
            code.write_text(f"code for {folder.name}")
            builds.append(folder)
        assert code.read_text() == f"code for {folder.name}"

    folder.mkdir(exist_ok=True)
    cache.load_or_build(folder, compile_or_load, said.append)
    return said


@pytest.mark.parametrize("damage", ["", "code for herf"])
def test_damaged_code_is_never_loaded(damage):
    builds = []
    assert use(Path("here"), builds) == use(Path("here"), builds) == []
    Path("here/solver/loop.nbc").write_text(damage)
    assert "damaged" in use(Path("here"), builds)[0]
    assert len(builds) == 2


def test_another_processors_folder_is_never_loaded():
    use(Path("there"), builds := [])
    shutil.copytree("there", "here")
    use(Path("here"), builds)
    assert builds == [Path("there"), Path("here")]


def test_of_many_processes_one_compiles():
    builds = []
    threads = [threading.Thread(target=use, args=(Path("here"), builds)) for _ in range(6)]
    for step in "start", "join":
        for thread in threads:
            getattr(thread, step)()
    assert len(builds) == 1


def test_a_read_only_cache_spares_the_compilation(monkeypatch):
    Path("site").mkdir()
    Path("home").mkdir()
    use(Path("site/build"), builds := [])
    monkeypatch.setattr(cache, "_candidates", lambda: iter([Path("site"), Path("home")]))
    use(Path("home/build"), builds)
    assert builds == [Path("site/build")] and cache.is_intact(Path("home/build"))


def test_a_cache_that_takes_nothing_is_reported():
    Path("full").mkdir()
    assert not cache.load_or_build(Path("full"), lambda: None, (said := []).append)
    assert "could not be saved" in said[0]


def test_a_wait_for_another_process_is_announced():
    use(Path("here"), [])
    with open("here/lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        threading.Timer(0.3, fcntl.flock, (lock, fcntl.LOCK_UN)).start()
        assert "Waiting for another process" in use(Path("here"), [])[0]


def test_each_kind_of_processor_has_its_own_folder():
    program = "-c", "from parflow.solver.cache import build_name; print(build_name())"
    assert launch(0, program=program, env={"NUMBA_CPU_NAME": "generic"}).stdout.strip() != cache.build_name()


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_a_run_on_two_ranks_rebuilds_a_truncated_cache():
    expected = parflow.simulate(parflow.load_case("bifurcation"))
    shutil.copytree(cache.cache_folder(), Path("cache", cache.build_name()))
    for file in Path("cache").rglob("*.nbc"):
        os.truncate(file, 0)
    for damaged in True, False:
        out = finish(start(2, "run", "bifurcation", "--force", env={"PARFLOW_CACHE_DIR": "cache"}), 300).stdout
        assert out.count("are damaged") == out.count("Compiling") == damaged
        assert_same_waveforms(parflow.open_result("bifurcation.h5"), expected)

"""Parallel HDF5, a disk that is really full, and a read-only machine."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

import parflow
from support import ROOT, assert_identical, launch, launch_faulty, menagerie

pytestmark = pytest.mark.cluster


@contextmanager
def mounted(folder, *options):
    subprocess.run(["mount", *options, folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def test_both_ways_of_writing_give_equal_files():
    assert h5py.get_config().mpi
    parflow.save_case(menagerie(), "case")
    for way in "mpio", "mpi-io":
        assert f"writes by {way}" in launch(2, "doctor", env={"PARFLOW_WRITER": way}).stdout
        launch(3, "run", "case", "-o", f"{way}.h5", env={"PARFLOW_WRITER": way})
    assert_identical("mpio.h5", "mpi-io.h5")


@pytest.mark.parametrize("way", ["mpio", "mpi-io"])
@pytest.mark.parametrize("room", [0, 30_000])
def test_a_disk_that_fills_keeps_the_last_checkpoint(monkeypatch, way, room):
    monkeypatch.setenv("PARFLOW_WRITER", way)
    parflow.simulate(parflow.load_case(parflow.save_case(menagerie(), "case")), "unbroken.h5")
    run = "run", "case", "-o", "small/out.h5", "--resume"
    os.mkdir("small")
    with mounted("small", "-t", "tmpfs", "-o", "size=2m", "tmpfs"):
        launch_faulty("SIGUSR1", 1, "_close_cycle", 1, *run, code=3)
        done = launch_faulty(f"fill-{room}", 0, "advance", 1, *run, "--checkpoint-every", "1 ns", code=1)
        assert "The previous checkpoint is unharmed" in done.stdout
        assert sorted(os.listdir("small")) == ["filler", "out.checkpoint.h5"]
        os.remove("small/filler")
        assert "Resuming from" in launch(2, *run).stdout
        assert_identical("small/out.h5", "unbroken.h5")


def test_a_read_only_install_and_home_still_run_and_say_that_they_compile(tmp_path, monkeypatch):
    for folder in "home", "tmp":
        os.mkdir(folder)
    for variable in "PARFLOW_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME":
        monkeypatch.delenv(variable, raising=False)
    with mounted("home", "--bind", "-o", "ro", "home"), mounted(ROOT, "--bind", "-o", "ro", ROOT):
        assert not os.access(ROOT, os.W_OK)
        places = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
        done = launch(2, "run", "carotid", seconds=220, env=places)  # compiling alone can take 90
    assert done.stdout.count("Compiling") == 1
    assert Path("carotid.h5").exists()

"""The two promises. Each folder here was written for or by a release, and never changes."""

import runpy
import shutil
from pathlib import Path

import pytest

import parflow
from support import assert_agrees

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/program.py"))
STOPPED = {"stub": [], "bifurcation": ["--cycles", 3, "--set", "output.sample=0.05"]}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def test_a_program_keeps_working(release):
    assert "use_the_commands" in runpy.run_path("program.py")


@pytest.mark.parametrize("name", STOPPED)
def test_a_checkpoint_resumes_with_the_mesh_and_scheme_that_wrote_it(release, cli, name):
    assert "Resuming from" in cli("run", name, *STOPPED[name], "-o", f"{name}-stopped.h5", "--resume").out
    resumed, stored = parflow.open_result(f"{name}-stopped.h5"), parflow.open_result(f"{name}.h5")
    assert_agrees(resumed, stored)
    assert_agrees(parflow.simulate(resumed.case), stored)


@pytest.mark.parametrize("name", STOPPED)
def test_a_result_repeats_itself(release, name):
    stored = parflow.open_result(f"{name}.h5")
    assert_agrees(parflow.simulate(parflow.load_case(stored.path)), stored)

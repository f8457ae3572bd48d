"""The two promises. Each folder here was written for or by a release, and never changes."""

import runpy
import shutil
from pathlib import Path

import numpy as np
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


@pytest.mark.parametrize("name", [*STOPPED, "narrowed"])
def test_a_result_repeats_itself(release, name):
    stored = parflow.open_result(f"{name}.h5")
    assert_agrees(parflow.simulate(parflow.load_case(stored.path)), stored)


@pytest.mark.parametrize("change", ["blood.rheology=in-vivo", "vessel.*.viscosity=8 mPa*s"])
def test_a_checkpoint_is_refused_for_blood_that_its_release_did_not_have(release, cli, change):
    err = cli("run", "stub", "-o", "stub-stopped.h5", "--resume", "--set", change, code=2).err
    assert change.split("=")[0].rpartition(".")[2] in err.partition("What differs")[2]


@pytest.mark.parametrize(
    ("heading", "cell"), [("hematocrit", 45), ("viscosity", "n/a"), ("viscosity", 3.5), ("viscosity [kPa*s]", 23)]
)
def test_a_spare_column_stays_spare_if_it_cannot_be_the_bloods(heading, cell):
    path = parflow.save_case(parflow.load_case("bifurcation"), "old")
    first, *rows = (table := Path("old/vessels.csv")).read_text().splitlines()
    table.write_text("\n".join([f"{first},{heading}", *(f"{row},{cell}" for row in rows)]))
    with pytest.warns(parflow.CaseWarning, match="row 2: the column .* is not used"):
        vessels = parflow.load_case(path).vessels
    assert np.isnan([vessels.viscosity, vessels.haematocrit]).all()

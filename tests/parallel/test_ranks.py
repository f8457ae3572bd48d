"""The command line under a launcher."""

import os
from pathlib import Path

import pytest

import parflow
from lumped import random_circuit, zoo
from parflow import networks
from support import assert_identical, fork, launch, menagerie, start, tangle, thicket


def with_separation():
    """Each rank needs viscosities that only the whole network gives."""
    case = tangle()
    case.blood.rheology, case.blood.phase_separation = "in-vivo", True
    return case


def briefly(case):
    case.run.cycles, case.run.t_end, case.output.fields = None, 0.03, 0.01
    return case


CASES = {
    "separation": with_separation,
    "menagerie": menagerie,
    "adan56": lambda: parflow.load_case("adan56", {"run.t_end": 0.02, "run.start": "periodic", "output.fields": 0.01}),
    "fine adan56": lambda: parflow.load_case("adan56", {"run.t_end": 0.02, "run.dx": 0.002, "output.fields": 0.01}),
    "tangle": tangle,
    "thicket": thicket,
    "bed": lambda: briefly(networks.bed(5000)),
    "irregular tree": lambda: briefly(networks.irregular_tree(8001)),
    "zoo": zoo,
    "loop": lambda: parflow.load_case("adan56-loop", {"run.t_end": 0.4, "output.fields": 0.05}),
    "no vessels": lambda: random_circuit(3, has_vessels=False),
    "leg": lambda: parflow.load_case("leg-vein", {"run.t_end": 0.7}),
    "fork": lambda: fork(run={"cells": 4, "cycles": 3, "start": "periodic"}),
}
USUAL = [("menagerie", 1), ("menagerie", 2), ("adan56", 2), ("tangle", 2)]
FURTHER = [("menagerie", 3), ("menagerie", 5), ("adan56", 5), ("fork", 5), ("tangle", 3), ("tangle", 5)]
FURTHER += [
    ("thicket", 2),
    ("thicket", 5),
    ("separation", 3),
    ("fine adan56", 3),
    ("bed", 2),
    ("bed", 5),
    ("irregular tree", 5),
]
FURTHER += [("zoo", 2), ("zoo", 3), ("zoo", 5), ("loop", 2), ("loop", 5), ("no vessels", 2), ("leg", 3)]


@pytest.mark.parametrize(("name", "ranks"), USUAL + [pytest.param(*one, marks=pytest.mark.slow) for one in FURTHER])
def test_the_result_is_the_same_bit_for_bit_on_any_number_of_ranks(name, ranks):
    path = parflow.save_case(CASES[name](), name)
    parflow.simulate(parflow.load_case(path), "alone.h5")
    launch(ranks, "run", path, "-o", "odd: $name.h5")
    assert parflow.open_result("odd: $name.h5").attributes["ranks"] == ranks
    assert_identical("alone.h5", "odd: $name.h5")
    assert sorted(os.listdir()) == sorted([name, "alone.h5", "odd: $name.h5"])


@pytest.mark.parametrize("arguments", [["--dx", "2 kg"], ["--no-such-flag"], ["-o", "/dev/null/x.h5"]])
def test_bad_input_is_told_once(arguments):
    err = launch(2, "run", "carotid", *arguments, code=2).stderr
    assert err.count("parflow: error:") == 1
    assert "Traceback" not in err


def test_a_reader_that_leaves_does_not_cost_the_run():
    process = start(0, "run", "carotid")
    process.stdout.close()
    assert (process.wait(90), process.stderr.read()) == (0, "")
    assert parflow.open_result("carotid.h5").attributes["complete"]


@pytest.mark.slow
def test_doctor_tries_an_exchange_and_a_parallel_write():
    out = launch(2, "doctor").stdout
    assert all(out.count(words) == 1 for words in ("MPI library", "2 on 1 node", "HDF5", "vector width", "bit for bit"))
    assert os.listdir() == []


def test_unconnected_copies_are_noticed():
    copy = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    assert "4 unconnected one-rank copies" in launch(0, "run", "carotid", code=2, env=copy).stderr
    assert os.listdir() == []


@pytest.mark.slow
def test_without_an_mpi_library_one_rank_runs_and_two_say_why_not():
    no_mpi = {"MPI4PY_LIBMPI": str(Path("none").resolve())}
    launch(0, "run", "carotid", env=no_mpi)
    err = launch(2, "run", "carotid", "--force", code=2, env=no_mpi).stderr
    assert err.count("no MPI library could be loaded") == 1
    assert f"{no_mpi['MPI4PY_LIBMPI']}: cannot open" in err
    assert "pip install" not in err  # the wheel would hide the launcher's own library

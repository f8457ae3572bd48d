from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import parflow
from parflow.circuits import dissection
from parflow.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and checks its exit code."""

    def run(*arguments, code=0):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code is None or status == code, out + err
        return SimpleNamespace(code=status, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def adan56(tmp_path_factory):
    case = parflow.load_case("adan56", {"output.fields": "50 ms"})
    return parflow.simulate(case, tmp_path_factory.mktemp("results") / "adan56.h5")


@pytest.fixture
def small_blocks(monkeypatch):
    """So that small networks have their circuits cut many times."""
    monkeypatch.setattr(dissection, "BLOCK_LINKS", 12)

import socket

import pytest

from local_slurm import slurm


@pytest.fixture(scope="session")
def sbatch(tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("slurm"), {socket.gethostname().split(".")[0]: "127.0.0.1"}) as job:
        yield job

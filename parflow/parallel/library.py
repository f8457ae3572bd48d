"""Loads the MPI library, or says why it cannot."""

import os
import sys
from functools import cache
from typing import Any

from parflow.parallel.launch import under_launcher

_CLUSTER_MARKS = ("SLURM_JOB_ID", "SLURM_CONF", "PBS_JOBID", "LSB_JOBID", "MODULEPATH")


@cache
def _loaded() -> tuple[Any, str]:
    try:
        import mpi4py

        # With mpi4py's own wish for "multiple", Open MPI drops a network layer that was built without threads.
        if "mpi4py.MPI" not in sys.modules and mpi4py.rc.thread_level == "multiple":
            mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        return None, "; ".join(str(error).split("\n")[:4])
    return MPI, ""


def mpi() -> Any:
    """mpi4py's MPI module, or None on a machine without an MPI library."""
    return _loaded()[0]


def why_missing() -> str:
    if any(name.startswith(("CRAY_", "CRAYPE_", "PALS_")) for name in os.environ):
        advice = "On a Cray, load the module cray-mpich-abi in place of cray-mpich."
    elif under_launcher() or any(name in os.environ for name in _CLUSTER_MARKS):
        advice = "Load the module of the cluster's MPI, or name its libmpi.so in MPI4PY_LIBMPI."
    else:
        advice = "On a cluster, load its MPI module. On a computer of your own, pip install mpich."
    return f"no MPI library could be loaded ({_loaded()[1]}). {advice}"


def is_started() -> bool:
    return "mpi4py.MPI" in sys.modules and mpi().Is_initialized()


def world_rank() -> int:
    return mpi().COMM_WORLD.rank if is_started() else 0


def is_connected() -> bool:
    return is_started() and mpi().COMM_WORLD.size > 1


def library_version() -> str | None:
    """The MPI library's name and version, without starting it."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize = False
    return mpi() and " ".join(mpi().Get_library_version().split("\n")[0].split(",")[0].strip("\0").split())

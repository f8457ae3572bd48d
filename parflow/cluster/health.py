"""Examines an installation."""

import platform
import shutil
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from parflow.errors import InputError, ParflowError
from parflow.parallel.library import library_version, why_missing
from parflow.parallel.ping import ping
from parflow.parallel.team import Team
from parflow.version import VERSION


def _vector_width() -> str:
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    widths = ("avx512f", "512 bits (AVX-512)"), ("avx2", "256 bits (AVX2)"), ("neon", "128 bits (NEON)")
    return (
        next((text for feature, text in widths if features.get(feature)), "128 bits")
        + f", {binding.get_host_cpu_name()}"
    )


def _messages(team: Team) -> str:
    hosts, (latency, bandwidth) = team.everyones(socket.gethostname()), ping(team)
    where = f"on {hosts[0]}" if hosts[0] == hosts[-1] else f"between {hosts[0]} and {hosts[-1]}"
    return f'--latency "{1e6 * latency:.3g} us" --bandwidth "{1e-9 * bandwidth:.3g} GB/s", {where}'


def _trial(team: Team, folder: Path) -> tuple[str, bool]:
    """A small run on all ranks must equal the same run on one."""
    from parflow.networks import tree
    from parflow.run.simulation import simulate

    case = tree(8 * team.size + 1) if team.leads else None
    if case:
        case.run.cycles, case.run.t_end, case.output.probes = None, 0.02, None

    def scratch_folder() -> str:
        try:
            return tempfile.mkdtemp(dir=folder, prefix=".parflow-doctor-")
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}. Name another with --folder.") from None

    scratch = team.on_leader(scratch_folder)
    try:
        together = simulate(case, Path(scratch) / "trial.h5", comm=team).read("probes/pressure")
        is_same = team.on_leader(lambda: bool((simulate(case, comm=Team()).read("probes/pressure") == together).all()))
    finally:
        if team.leads:
            shutil.rmtree(scratch, ignore_errors=True)
    if team.size == 1:
        return "a run and its write work. To try the exchange too: mpirun -n 2 parflow doctor", is_same
    return f"exchange and parallel write on {team.size} ranks " + (
        "give the result of one rank, bit for bit" if is_same else "give a WRONG result"
    ), is_same


def examine(team: Team, folder: Path) -> Iterator[tuple[str, str, bool]]:
    """Collective. Findings as they come: a name, a text, and whether that is good."""
    import h5py
    import numba

    from parflow.parallel.storage import write_method
    from parflow.solver.cache import cache_folder

    yield "parflow", f"{VERSION} (Python {platform.python_version()}, Numba {numba.__version__})", True
    yield (
        "MPI library",
        library_version() or f"none, so one rank only: {why_missing()}",
        True,
    )
    yield "ranks", f"{team.size} on {len(set(team.everyones(socket.gethostname())))} node(s)", True
    if team.size > 1:
        yield "messages", _messages(team), True
    build = "parallel (mpio)" if h5py.get_config().mpi else "serial; ranks write through MPI-IO"
    yield (
        "HDF5",
        f"{h5py.version.hdf5_version}, {build}"
        + (f"; this job writes by {write_method(team)}" if team.size > 1 else ""),
        True,
    )
    yield "vector width", _vector_width(), True
    yield "cache folder", str(cache_folder() or "none is writable, so every run compiles. Set PARFLOW_CACHE_DIR"), True
    try:
        yield "trial", *_trial(team, folder)
    except ParflowError as error:
        yield "trial", f"FAILED: {error}", False

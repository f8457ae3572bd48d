"""All ranks write one HDF5 file, which appears under its name only when whole.

The leader lays the file out. Rows are then traded so that each rank holds one contiguous slab
of every dataset, and each writes its slabs: through HDF5's mpio driver where h5py has it, and
otherwise through MPI-IO straight into the datasets' places in the file.
"""

import glob
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from parflow.errors import ParflowError
from parflow.parallel.careful import hdf5_for_writing
from parflow.parallel.library import mpi
from parflow.parallel.team import Team

SlabWriter = Callable[[str, int, np.ndarray], None]


class Rows(NamedTuple):
    """This rank's rows of a dataset of doubles. No row belongs to two ranks; one that belongs to none is zero."""

    numbers: np.ndarray
    values: np.ndarray  # [row, ...]
    units: str = ""


def write_method(team: Team) -> str:
    if team.size == 1:
        return "serial"
    return "mpio" if h5py.get_config().mpi and os.environ.get("PARFLOW_WRITER") != "mpi-io" else "mpi-io"


@contextmanager
def _writing(team: Team, path: Path) -> Iterator[None]:
    with team.together():
        try:
            yield
        except (OSError, RuntimeError) as error:  # MPI's and HDF5's errors are these, too
            cause = (
                os.strerror(error.errno) if isinstance(error, OSError) and error.errno else " ".join(str(error).split())
            )
            raise ParflowError(f"could not write {path}: {cause}. Is the disk or the quota full?") from None


def _with_gaps(numbers: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    if len(numbers) == count:
        return values
    filled = np.zeros((count, *values.shape[1:]))
    filled[numbers] = values
    return filled


def _slab(team: Team, rows: Rows, total: int) -> tuple[int, np.ndarray]:
    """The first row of this rank's slab, and its values."""
    order, bounds = np.argsort(rows.numbers), np.arange(team.size + 1) * total // team.size
    numbers, values = rows.numbers[order].astype(np.int64), np.ascontiguousarray(rows.values[order], float)
    if team.size == 1:
        return 0, _with_gaps(numbers, values, total)
    sent = np.diff(np.searchsorted(numbers, bounds))
    received = np.empty_like(sent)
    team.comm.Alltoall(sent, received)
    their_numbers, theirs = np.empty(received.sum(), np.int64), np.empty((received.sum(), *values.shape[1:]))
    team.comm.Alltoallv([numbers, sent], [their_numbers, received])
    row = mpi().DOUBLE.Create_contiguous(int(np.prod(values.shape[1:]))).Commit()  # keeps the counts small
    team.comm.Alltoallv([values, sent, row], [theirs, received, row])
    row.Free()
    (first, stop), order = bounds[team.rank : team.rank + 2], np.argsort(their_numbers)
    return int(first), _with_gaps(their_numbers[order] - first, theirs[order], stop - first)


@contextmanager
def _mpio_writer(team: Team, path: Path, offsets: dict[str, int]) -> Iterator[SlabWriter]:
    with h5py.File(path, "r+", driver="mpio", comm=team.comm) as file:
        datasets = {name: file[name] for name in offsets}

        def write(name: str, first: int, values: np.ndarray) -> None:
            step = max(1, 2**30 // values[0].nbytes)
            for start in range(0, len(values), step):
                datasets[name][first + start : first + min(start + step, len(values))] = values[start : start + step]

        yield write


def _byte_writer(write_some: Callable[[int, np.ndarray], int], offsets: dict[str, int]) -> SlabWriter:
    """Writes straight into the datasets' places in the file."""

    def write(name: str, first: int, values: np.ndarray) -> None:
        data, offset, done = values.reshape(-1).view(np.uint8), offsets[name] + first * values[0].nbytes, 0
        while done < len(data):
            if (written := write_some(offset + done, data[done : done + 2**30])) <= 0:
                raise OSError("nothing more could be written")
            done += written

    return write


@contextmanager
def _serial_writer(team: Team, path: Path, offsets: dict[str, int]) -> Iterator[SlabWriter]:
    with open(path, "r+b", buffering=0) as file:
        yield _byte_writer(lambda offset, data: os.pwrite(file.fileno(), data.data, offset), offsets)


@contextmanager
def _mpi_io_writer(team: Team, path: Path, offsets: dict[str, int]) -> Iterator[SlabWriter]:
    # ROMIO would take what precedes a colon in the path for the name of a file system.
    prefix = "ufs:" if ":" in str(path) and mpi().get_vendor()[0] != "Open MPI" else ""
    with _writing(team, path):
        file = mpi().File.Open(team.comm, prefix + str(path), mpi().MODE_WRONLY)

    def write_some(offset: int, data: np.ndarray) -> int:
        status = mpi().Status()
        file.Write_at(offset, data, status)
        return status.Get_count()

    try:
        yield _byte_writer(write_some, offsets)
        with _writing(team, path):
            file.Sync()
    finally:
        with _writing(team, path):
            file.Close()


_WRITERS = {"serial": _serial_writer, "mpio": _mpio_writer, "mpi-io": _mpi_io_writer}


def _lay_out(
    path: Path, arrays: dict[str, Rows], totals: dict[str, int], describe: Callable[[Any], None]
) -> dict[str, int]:
    """Create the file with room for the arrays. Returns where each that is not empty begins."""
    with hdf5_for_writing(path, "w") as file:
        file.attrs["complete"] = False
        describe(file)
        for name, rows in arrays.items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            dataset = file.create_dataset(
                name, (totals[name], *rows.values.shape[1:]), "=f8", dcpl=properties, fill_time="never"
            )
            dataset.attrs["units"] = rows.units
        return {name: file[name].id.get_offset() for name in arrays if file[name].size}


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _publish(partial: Path, path: Path, replace: bool) -> Path:
    _sync(partial)
    if not replace and path.exists():  # it appeared during the run: lose neither
        path = path.with_name(f"{path.stem}-{secrets.token_hex(3)}{path.suffix}")
    os.replace(partial, path)
    with suppress(OSError):  # not every file system syncs a folder
        _sync(path.parent)
    return path


def remove_partial_files(path: Path) -> None:
    """What killed runs left of their writes to this path."""
    for partial in path.parent.glob(f".{glob.escape(path.name)}.????????.partial"):
        with suppress(OSError):
            partial.unlink()


def write_file(
    team: Team,
    path: Path,
    arrays: dict[str, Rows],
    describe: Callable[[Any], None],
    last_attributes: Callable[[], dict[str, Any]],
    replace: bool = True,
) -> Path:
    """Collective. The leader's `describe` adds what it alone knows; `last_attributes` is called by all."""
    partial = path.with_name(f".{path.name}.{team.leaders(secrets.token_hex(4))}.partial")
    totals = {name: int(team.largest(rows.numbers.max(initial=-1) + 1)) for name, rows in arrays.items()}
    try:
        with _writing(team, path):
            offsets = _lay_out(partial, arrays, totals, describe) if team.leads else {}
        offsets = team.leaders(offsets)
        # Closing is collective, so an exception of one rank must end the job before it gets there.
        with _WRITERS[write_method(team)](team, partial, offsets) as write, team.guarded():
            for name in offsets:
                first, values = _slab(team, arrays[name], totals[name])
                with _writing(team, path):
                    if len(values):
                        write(name, first, values)
        attributes = last_attributes()
        with _writing(team, path):
            if team.leads:
                _sync(partial)  # the data must be on disk before the file says that it is whole
                with hdf5_for_writing(partial, "r+") as file:
                    file.attrs.update(attributes)
                path = _publish(partial, path, replace)
        return team.leaders(path)
    finally:
        if team.leads:
            with suppress(OSError):
                partial.unlink()

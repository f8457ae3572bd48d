"""Keeps write errors away from HDF5, which may crash as it closes a file that it failed to write."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class _Forgiving(io.FileIO):
    """After a failed write it keeps what is written in memory, so that it can still be read back."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        start, view = self.tell(), memoryview(data).cast("B")
        try:
            while not self.error and self.tell() < start + len(view):
                super().write(view[self.tell() - start :])
        except OSError as error:
            self.error = error
        if self.error:
            self._unwritten.append((start, bytes(view)))
        self.seek(start + len(view))
        return len(view)

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for offset, data in self._unwritten:
            if (low := max(start, offset)) < (high := min(start + len(view), offset + len(data))):
                view[low - start : high - start] = data[low - offset : high - offset]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0


@contextmanager
def hdf5_for_writing(path: Path, mode: str) -> Iterator[Any]:
    """`mode` is "w" or "r+". A write error is raised once HDF5 has let go of the file. It takes no lock."""
    with _Forgiving(path, "w+" if mode == "w" else mode) as stream:
        with h5py.File(stream, mode, libver=("v108", "v110")) as file:
            yield file
        if stream.error:
            raise stream.error

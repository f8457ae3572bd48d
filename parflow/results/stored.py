"""What a result and a study share: an HDF5 file of ours, read as needed."""

import os
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.assemble import assemble
from parflow.formats.hdf5 import embedded_draft, open_binary, reading
from parflow.formats.tables.text import label
from parflow.model.case import Case
from parflow.model.problems import Problems


def optional(module: str) -> Any:
    try:
        return __import__(module)
    except ImportError:
        raise ImportError(f'this needs {module}: install it, or parflow\'s "{module}" extra') from None


class Stored:
    _FORMAT: str
    _LAST_WRITTEN: str  # an attribute

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stream = open_binary(self.path)
        weakref.finalize(self, self._stream.close)
        with self._open() as file:
            self.attributes: dict[str, Any] = {
                key: value.item() if isinstance(value, np.generic) else value for key, value in file.attrs.items()
            }
        if self._LAST_WRITTEN not in self.attributes:
            raise InputError(f"{label(self.path)}: the writing of this file was cut short.")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {str(self.path)!r}>"

    def _open(self) -> Any:
        return reading(self._stream, self._FORMAT, label(self.path))

    def read(self, dataset: str, rows: Any = ()) -> np.ndarray:
        """A dataset of the file by its path, or some of its rows."""
        with self._open() as file:
            data = file[dataset]
            return (data.astype("T") if data.dtype.kind == "O" else data)[rows]

    def _has(self, name: str) -> bool:
        with self._open() as file:
            return name in file

    def _stored_case(self) -> Case:
        with self._open() as file:
            draft = embedded_draft(file, label(self.path))
        return assemble(draft, Problems())

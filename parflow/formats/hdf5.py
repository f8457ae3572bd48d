"""Opens parflow's own HDF5 files, and reads the case that a result holds."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from parflow.errors import InputError
from parflow.formats.draft import Draft
from parflow.formats.native import embed_case, embedded_settings
from parflow.formats.tables.text import label
from parflow.interface import is_command_line, option
from parflow.model.case import Case
from parflow.model.problems import Problems, printable

RESULT, CHECKPOINT, STUDY = "parflow-result", "parflow-checkpoint", "parflow-study"
VERSIONS = {RESULT: 1, CHECKPOINT: 2, STUDY: 1}


def open_binary(path: Path) -> IO[bytes]:
    try:
        if not path.is_file():
            raise InputError(f"{printable(path, 300)}: there is no such file.")
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"{printable(path, 300)}: cannot be read: {error.strerror}.") from None


@contextmanager
def reading(stream: IO[bytes], kind: str, name: str) -> Iterator[Any]:
    """An HDF5 file of one of our formats. Read through a stream it takes no lock."""
    import h5py

    what = kind.removeprefix("parflow-")
    try:
        with h5py.File(stream, "r") as file:
            if (file.attrs.get("format"), kind) == (CHECKPOINT, RESULT):
                raise InputError(
                    f"{name}: this is a checkpoint. To continue it, repeat its run with {option('--resume')}."
                )
            if (file.attrs.get("format"), kind) == (STUDY, RESULT):
                way = "parflow report, plot or run --member" if is_command_line() else "open_study"
                raise InputError(f"{name}: this is a study of many runs. Open it with {way}.")
            if file.attrs.get("format") != kind:
                raise InputError(f"{name}: this is not a parflow {what} file.")
            if (version := file.attrs["version"]) > VERSIONS[kind]:
                raise InputError(
                    f"{name}: this is {what} format {version}, and this parflow reads up to {VERSIONS[kind]}. "
                    "Upgrade parflow."
                )
            yield file
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: this {what} file is damaged or is not HDF5 ({printable(error, 120)}).") from None


def is_a_study(path: Path) -> bool:
    import h5py

    with suppress(InputError, OSError, ValueError), open_binary(path) as stream, h5py.File(stream, "r") as file:
        return file.attrs.get("format") == STUDY
    return False


def embedded_draft(file: Any, name: str) -> Draft:
    case_name = Path(file["case"].attrs["name"]).name.strip(".") or "case"  # it becomes the name of outputs
    return Draft(case_name, name, Path(), embedded_settings(file["case"]))


def draft_of(case: Case) -> Draft:
    """As a file of ours would hold it."""
    import h5py

    with h5py.File(io.BytesIO(), "w") as file:
        embed_case(case, file.create_group("case"))
        return embedded_draft(file, case.file)


def read_result_case(path: Path, problems: Problems) -> Draft:
    with open_binary(path) as stream, reading(stream, RESULT, label(path)) as file:
        return embedded_draft(file, label(path))

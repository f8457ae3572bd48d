"""JSON as plain data."""

import json
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats.tables.text import label, read_text
from parflow.model import limits
from parflow.model.problems import Problems, printable, quoted


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries and entries[key] != value:
            raise ValueError(f"the key {quoted(key)} is given twice")
        entries[key] = value
    return entries


def read_json(path: Path, problems: Problems) -> Any:
    try:
        return json.loads(read_text(path, limits.DOCUMENT_BYTES, problems), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{label(path)}, line {error.lineno}: this is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError(f"{label(path)}: it is nested more than {limits.NESTING} deep, the limit.") from None
    except ValueError as error:
        raise InputError(f"{label(path)}: {printable(error, 200)}.") from None

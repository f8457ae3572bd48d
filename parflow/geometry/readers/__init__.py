"""The formats of geometry. A new one is a file beside these, and its line here."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from parflow.errors import InputError
from parflow.formats.tables.text import first_text, label, read_bytes
from parflow.geometry.graph import Graph
from parflow.geometry.readers import edge_tables, secomb, swc, vtk_legacy, vtk_xml
from parflow.model import limits
from parflow.model.problems import Problems


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    mark: str  # a pattern that the start of its text holds
    read: Callable[[list[Path], float | None, Problems], Graph]  # takes the unit of bare lengths, if one was given
    most_files: int = 1


FORMATS = (
    Format("VTK XML", (".vtp", ".vtu"), vtk_xml.MARK, vtk_xml.read),
    Format("legacy VTK", (".vtk",), vtk_legacy.MARK, vtk_legacy.read),
    Format("Secomb's network.dat", (".dat",), secomb.MARK, secomb.read),
    Format("SWC", (".swc",), swc.MARK, swc.read),
    Format("node and edge tables", (".csv", ".tsv", ".txt", ".xlsx"), edge_tables.MARK, edge_tables.read, 2),
)


def format_of(path: Path) -> Format:
    """By its content, or else by its suffix."""
    if not path.is_file() or path.stat().st_size > limits.GEOMETRY_BYTES:
        read_bytes(path, limits.GEOMETRY_BYTES)  # says why not
    text, named = first_text(path, 2**16), [one for one in FORMATS if path.suffix.lower() in one.suffixes]
    marked = [one for one in FORMATS if re.search(one.mark, text, re.M)]
    if found := [one for one in named if one in marked or one.name == "SWC"] + marked + named:
        return found[0]
    *others, last = (one.name for one in FORMATS)
    raise InputError(f"{label(path)}: this is not {', '.join(others)} or {last}.")


def read_graph(paths: list[Path], unit: float | None, problems: Problems) -> Graph:
    formats = [format_of(path) for path in paths]
    if len(set(formats)) != 1 or len(paths) > formats[0].most_files:
        found = "; ".join(f"{label(path)} looks like {one.name}" for path, one in zip(paths, formats, strict=True))
        advice = "give one file of geometry, or a table of nodes and one of edges; a waveform goes after --flow."
        raise InputError(f"{advice} {found}".strip())
    return formats[0].read(paths, unit, problems)

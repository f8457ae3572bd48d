"""Legacy .vtk, as text or binary: POLYDATA with lines, or an UNSTRUCTURED_GRID of line cells."""

import re
import tempfile
from pathlib import Path

from parflow.errors import InputError
from parflow.formats.tables.text import first_text, label, read_bytes, read_text
from parflow.geometry.graph import Graph
from parflow.geometry.polylines import graph_of
from parflow.geometry.readers.vtk_library import polylines_in, require_room
from parflow.model import limits
from parflow.model.problems import Problems

MARK = r"(?i)\A\s*# vtk DataFile"
_COUNTS = re.compile(
    rb"\n[ \t]*(POINTS|LINES|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA|VERTICES|POLYGONS"
    rb"|[A-Za-z]\w{0,80}(?= \d+ \d+ [a-z]))[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?"
)


def read(paths: list[Path], unit: float | None, problems: Problems) -> Graph:
    path, file, start = paths[0], label(paths[0]), first_text(paths[0], 2000)
    if not re.search(MARK, start):
        raise InputError(f'{file}, line 1: it does not begin with "# vtk DataFile", so it is no legacy VTK file.')
    is_text = not re.search(r"(?im)^\s*BINARY\s*$", start)
    data = (
        read_text(path, limits.GEOMETRY_BYTES, problems).lstrip().encode()
        if is_text
        else read_bytes(path, limits.GEOMETRY_BYTES)
    )

    def place(offset: int) -> str:
        return f"{file}, line {data.count(10, 0, offset) + 1}" if is_text else f"{file}, byte {offset}"

    for found in _COUNTS.finditer(data):
        count = max(int(found[2]), int(found[3] or 0))
        if count > len(data):
            require_room(place(found.start(1)), found[1].decode(), count, len(data), path)
    if not is_text:
        return graph_of(polylines_in(path, file, "legacy"))
    with tempfile.NamedTemporaryFile(suffix=".vtk") as plain:  # VTK takes no other encoding
        plain.write(data + b"\n")
        plain.flush()
        try:
            lines = polylines_in(Path(plain.name), file, "legacy")
        except InputError:
            if odd := re.search(rb"(?i)(?<=\s)-?(nan|inf)\b", data):
                raise InputError(f"{place(odd.start())}: {odd[0].decode()} is not a finite number.") from None
            raise
    return graph_of(lines)

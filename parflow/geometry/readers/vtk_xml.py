"""VTK's XML files, as VMTK and SimVascular write centrelines: .vtp, or .vtu with line cells."""

import re
from pathlib import Path

from parflow.errors import InputError
from parflow.formats.tables.text import first_text, label
from parflow.geometry.graph import Graph
from parflow.geometry.polylines import graph_of
from parflow.geometry.readers.vtk_library import polylines_in, require_room
from parflow.model.problems import Problems, quoted

MARK = r"\A\s*(<\?xml[^>]*>\s*)?(<!--(?s:.*?)-->\s*)?<VTKFile"
_MOST_PACKED = 1000  # what zlib can make of one byte


def read(paths: list[Path], unit: float | None, problems: Problems) -> Graph:
    path, text = paths[0], first_text(paths[0], 2**16)
    if not (kind := re.search(r"""<VTKFile[^>]*?\stype\s*=\s*["'](\w+)""", text)):
        raise InputError(f"{label(path)}, line 1: it does not begin with <VTKFile type=...>, so it is no VTK XML file.")
    if kind[1] not in ("PolyData", "UnstructuredGrid"):
        raise InputError(
            f"{label(path)}: this is VTK's {quoted(kind[1])}; centrelines are PolyData or an UnstructuredGrid."
        )
    room = path.stat().st_size * (_MOST_PACKED if "compressor" in text else 1)
    for count in re.finditer(r"""(NumberOf\w+)\s*=\s*["']\s*(\d{1,30})""", text):
        place = f"{label(path)}, line {text.count(chr(10), 0, count.start()) + 1}"
        require_room(place, count[1], int(count[2]), room, path)
    return graph_of(polylines_in(path, label(path), kind[1]))

"""The program that vtk_library.py starts: FILE KIND ANSWER.npz BYTES. It prints VTK's complaints and then fails."""

import json
import resource
import sys
from contextlib import suppress
from typing import Any

import numpy as np

LINE_TYPES = (3, 4)  # VTK_LINE and VTK_POLY_LINE


def _reader(kind: str) -> Any:
    from vtkmodules import vtkIOLegacy, vtkIOXML

    if kind != "legacy":
        return getattr(vtkIOXML, f"vtkXML{kind}Reader")()
    reader = vtkIOLegacy.vtkDataSetReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllFieldsOn()
    return reader


def _limit(memory: int) -> None:
    import psutil

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # there is a lower limit already
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + memory,) * 2)


def _arrays(data: Any) -> dict[str, Any]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    is_poly = data.IsA("vtkPolyData")
    cells = data.GetLines() if is_poly else data.GetCells()
    offsets, numbers = (
        vtk_to_numpy(one).astype(int) for one in (cells.GetOffsetsArray(), cells.GetConnectivityArray())
    )
    count, names = max(len(offsets) - 1, 0), list[tuple[bool, str]]()
    found = {
        "points": vtk_to_numpy(data.GetPoints().GetData()).astype(float),
        "offsets": offsets if count else [0],
        "numbers": numbers,
        "is_line": np.array([is_poly or data.GetCellType(cell) in LINE_TYPES for cell in range(count)], bool),
        "cells": data.GetNumberOfCells(),
        "first": data.GetNumberOfVerts() if is_poly else 0,
        "others": data.GetNumberOfPolys() + data.GetNumberOfStrips() if is_poly else count,
    }
    for is_on_points, arrays in (True, data.GetPointData()), (False, data.GetCellData()):
        for array in filter(None, map(arrays.GetArray, range(arrays.GetNumberOfArrays()))):
            name = array.GetName() or ""
            name = name.decode(errors="replace") if isinstance(name, bytes) else name
            if not array.IsA("vtkBitArray") and (array.GetNumberOfComponents() == 1 or name == "CenterlineId"):
                values = vtk_to_numpy(array).astype(float)
                # SimVascular has a column for each path, which marks its points.
                found[f"array {len(names)}"] = values if values.ndim == 1 else values.argmax(axis=1)
                names.append((is_on_points, name))
    return found | {"names": json.dumps(names)}


def main(path: str, kind: str, answer: str, memory: str) -> int:
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    vtkOutputWindow.SetInstance(complaints := vtkStringOutputWindow())
    reader = _reader(kind)
    _limit(int(memory))
    reader.SetFileName(path)
    reader.Update()
    data, text = reader.GetOutput(), complaints.GetOutput()
    if not text and not (data and (data.IsA("vtkPolyData") or data.IsA("vtkUnstructuredGrid"))):
        text = "it is neither POLYDATA nor an UNSTRUCTURED_GRID"
    elif not text and not (data.GetPoints() and data.GetNumberOfCells()):
        text = "it has no points or no cells"
    if text:
        sys.stdout.buffer.write(text if isinstance(text, bytes) else text.encode(errors="replace"))
        return 1
    np.savez(answer, **_arrays(data))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

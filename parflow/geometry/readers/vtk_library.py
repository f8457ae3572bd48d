"""Lets VTK read a file, in a process of its own: on a damaged one it may crash, or ask for any amount of memory."""

import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.geometry.polylines import Polylines
from parflow.model.columns import counting
from parflow.model.problems import printable

_WORKER = Path(__file__).with_name("vtk_worker.py")
_LEAST_MEMORY, _MEMORY_PER_BYTE = 2**30, 50
_LEAST_SECONDS, _SECONDS_PER_BYTE = 30, 1e-6


def require_room(place: str, what: str, count: int, room: int, path: Path) -> None:
    if count > room:
        raise InputError(
            f"{place}: {what} counts {count:,}, far more than a file of {path.stat().st_size:,} bytes holds."
        )


def _reason(complaints: str) -> str:
    """VTK's first, without its source file and its addresses."""
    lines = [
        line.strip() for line in complaints.splitlines() if line.strip() and not re.search(r"\.[a-z]xx, line", line)
    ]
    return (
        printable(re.sub(r"^vtk\w+ \(0x\w+\): *| *(for|in) file:? .*", "", lines[0]).rstrip(".! "), 200)
        if lines
        else ""
    )


def _read(path: Path, file: str, kind: str) -> dict[str, np.ndarray]:
    if importlib.util.find_spec("vtkmodules") is None:
        raise InputError(f'{file}: reading VTK files needs the VTK library. Install it with "pip install vtk".')
    size = path.stat().st_size
    with tempfile.TemporaryDirectory() as folder:
        answer, memory = Path(folder, "lines.npz"), _LEAST_MEMORY + _MEMORY_PER_BYTE * size
        command = [sys.executable, "-P", str(_WORKER), str(path.absolute()), kind, str(answer), str(memory)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_LEAST_SECONDS + _SECONDS_PER_BYTE * size)
        except subprocess.TimeoutExpired:
            raise InputError(f"{file}: VTK does not finish reading it. The file is damaged.") from None
        if not done.returncode:
            with np.load(answer) as arrays:
                return dict(arrays)
    if failure := re.search(r"ImportError: .*", done.stderr.decode(errors="replace")):
        raise InputError(f"{file}: the VTK library is installed, but does not load: {printable(failure[0], 300)}")
    reason = _reason(done.stdout.decode(errors="replace")) or "its counts do not fit its data"
    raise InputError(f"{file}: VTK cannot read it: {reason}. Is the file cut short or damaged?")


def polylines_in(path: Path, file: str, kind: str) -> Polylines:
    found = _read(path, file, kind)
    points, offsets, numbers, is_line = (found[key] for key in ("points", "offsets", "numbers", "is_line"))
    sizes = np.diff(offsets)
    if len(is_line) != len(sizes) or (sizes < 0).any() or offsets[0] or offsets[-1] > len(numbers):
        raise InputError(f"{file}: the cells' offsets do not fit their points. The file is damaged.")
    if not len(rows := np.flatnonzero(is_line & (sizes > 1))):
        surface = " It is a surface or a volume: extract its centrelines first, as with VMTK." * bool(found["others"])
        raise InputError(f"{file}: there are no lines.{surface or ' Is the file cut short?'}")
    line, within = counting(sizes[rows])
    on_points, on_lines = {}, {}
    for number, (is_on_points, name) in enumerate(json.loads(str(found["names"]))):
        values = found[f"array {number}"]
        if len(values) != (len(points) if is_on_points else found["cells"]):
            raise InputError(
                f"{file}: the array {printable(name)} has {len(values):,} values, which is not one for each."
            )
        if is_on_points:
            on_points[name] = values
        else:
            on_lines[name] = values[found["first"] + rows]
    numbers = numbers[offsets[rows][line] + within]
    return Polylines(file, points, numbers, np.r_[0, np.cumsum(sizes[rows])], on_points, on_lines)

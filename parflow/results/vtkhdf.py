"""The network with its fields over time, as VTKHDF for ParaView."""

from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.parallel.careful import hdf5_for_writing
from parflow.results.layout import points_along
from parflow.results.result import UNITS, Result

_TOPOLOGIES = ("Vertices", "Lines", "Polygons", "Strips")
_VALUES_AT_ONCE = 4_000_000


def _thinned(result: Result, dataset: str, shape: tuple[int, int], frames: slice) -> np.ndarray:
    """From whole rows: HDF5 would fetch a strided selection value by value."""
    step = max(1, _VALUES_AT_ONCE // shape[1])
    return np.concatenate(
        [result.read(dataset, slice(row, row + step))[:, frames].copy() for row in range(0, shape[0], step)]
    )


def export_vtkhdf(result: Result, path: Path, most_frames: int) -> None:
    """A line per vessel, through its cell centres if there are snapshots and else through its probes."""
    source = "fields" if result.has_fields else "probes"
    vessel, x, time = (result.read(f"{source}/{name}") for name in ("vessel", "position", "time"))
    if not len(vessel) or not len(time):
        raise InputError(f"{result.path} holds no probes or snapshots to export.")
    frames, shape = slice(None, None, -(-len(time) // most_frames)), (len(vessel), len(time))
    time, rows = time[frames], np.lexsort((x, vessel))
    # The outermost values are repeated at the nodes, so that the lines meet.
    first, last = np.diff(vessel[rows], prepend=-1) != 0, np.diff(vessel[rows], append=-1) != 0
    first, last = rows[first & (x[rows] > 0)], rows[last & (x[rows] < 1)]
    rows, x = np.r_[first, rows, last], np.r_[np.zeros(len(first)), x[rows], np.ones(len(last))]
    order = np.lexsort((x, vessel[rows]))
    rows, x = rows[order], x[order]
    drawn, starts = np.unique(vessel[rows], return_index=True)
    count, steps = len(rows), len(time)

    with hdf5_for_writing(path, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update({"Version": [2, 0], "Type": np.bytes_("PolyData")})  # the only kind that a Tube filter takes
        root["NumberOfPoints"], root["Points"] = [count], points_along(result.case, vessel[rows], x)
        for name in _TOPOLOGIES:
            offsets, cells = np.r_[starts, count] if name == "Lines" else np.zeros(1, int), root.create_group(name)
            cells["NumberOfCells"], cells["NumberOfConnectivityIds"] = [len(offsets) - 1], offsets[-1:]
            cells["Connectivity"], cells["Offsets"] = np.arange(offsets[-1]), offsets
        root["CellData/vessel"] = drawn
        values = {name: _thinned(result, f"{source}/{name}", shape, frames)[rows].T.ravel() for name in UNITS}
        values |= {"radius": np.sqrt(values["area"] / np.pi), "velocity": values["flow"] / values["area"]}

        group = root.create_group("Steps")
        group.attrs["NSteps"] = steps
        group["Values"], group["NumberOfParts"] = time, np.ones(steps, int)
        for name in "PartOffsets", "PointOffsets", "CellDataOffsets/vessel":
            group[name] = np.zeros(steps, int)  # one geometry serves every step
        group["CellOffsets"] = np.zeros((steps, len(_TOPOLOGIES)), int)
        group["ConnectivityIdOffsets"] = np.zeros((steps, len(_TOPOLOGIES)), int)
        for name, series in values.items():
            root[f"PointData/{name}"] = series
            group[f"PointDataOffsets/{name}"] = count * np.arange(steps)
        file["vessel_names"] = result.vessels  # outside the VTK data; indexed by the cells' "vessel"

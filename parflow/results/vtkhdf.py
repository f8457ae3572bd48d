"""The network with its fields over time, as VTKHDF for ParaView."""

from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.parallel.careful import hdf5_for_writing
from parflow.results.layout import points_along
from parflow.results.result import UNITS, Result

_POLY_LINE = 4


def export_vtkhdf(result: Result, path: Path, most_frames: int) -> None:
    """A line per vessel, through its cell centres if there are snapshots and else through its probes."""
    source = "fields" if result.has_fields else "probes"
    vessel, x, time = (result.read(f"{source}/{name}") for name in ("vessel", "position", "time"))
    if not len(vessel) or not len(time):
        raise InputError(f"{result.path} holds no probes or snapshots to export.")
    frames = slice(None, None, -(-len(time) // most_frames))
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
        root.attrs.update({"Version": [2, 0], "Type": np.bytes_("UnstructuredGrid")})
        root["NumberOfPoints"], root["NumberOfCells"], root["NumberOfConnectivityIds"] = [count], [len(drawn)], [count]
        root["Points"] = points_along(result.case, vessel[rows], x)
        root["Connectivity"], root["Offsets"] = np.arange(count), np.r_[starts, count]
        root["Types"] = np.full(len(drawn), _POLY_LINE, np.uint8)
        root["CellData/vessel"] = drawn
        values = {name: result.read(f"{source}/{name}", (slice(None), frames))[rows].T.ravel() for name in UNITS}
        values |= {"radius": np.sqrt(values["area"] / np.pi), "velocity": values["flow"] / values["area"]}

        group = root.create_group("Steps")
        group.attrs["NSteps"] = steps
        group["Values"], group["NumberOfParts"] = time, np.ones(steps, int)
        for name in "PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets", "CellDataOffsets/vessel":
            group[name] = np.zeros(steps, int)  # one geometry serves every step
        for name, series in values.items():
            root[f"PointData/{name}"] = series
            group[f"PointDataOffsets/{name}"] = count * np.arange(steps)
        file["vessel_names"] = result.vessels  # outside the VTK data; indexed by the cells' "vessel"

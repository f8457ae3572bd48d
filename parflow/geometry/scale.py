"""Brings a graph to metres, and refuses a unit that makes no blood vessels of it."""

from dataclasses import replace

import numpy as np

from parflow.errors import InputError
from parflow.geometry.graph import Graph
from parflow.interface import is_command_line

UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
LEAST_RADIUS, MOST_RADIUS = 1e-6, 0.05  # the median, and the largest
LONGEST, MOST_VOLUME = 5.0, 0.03  # several times a human's height, and blood


def length_text(metres: float) -> str:
    unit = "m" if metres >= 1 else "mm" if metres >= 1e-4 else "um"
    return f"{metres / UNITS[unit]:.6g} {unit}"


def _complaint(graph: Graph, unit: float) -> str:
    radii, lengths = graph.radii * unit, graph.lengths * unit
    widest, longest, median = int(radii.max(axis=1).argmax()), int(lengths.argmax()), np.median(radii[radii > 0])
    if radii.max() > MOST_RADIUS:
        return f"{graph.origin.place(widest)}: the radius would be {length_text(radii.max())}, more than an aorta's"
    if median < LEAST_RADIUS:
        return f"{graph.file}: the median radius would be {length_text(median)}, too little for a red cell"
    if lengths.max() > LONGEST:
        return f"{graph.origin.place(longest)}: this segment would be {length_text(lengths.max())} long"
    extent = 0 if graph.points is None else unit * np.ptp(graph.points[graph.degrees() > 0], axis=0).max()
    if LONGEST < extent <= 1.01 * lengths.sum():
        return f"{graph.file}: the network would be {length_text(extent)} across"
    if (volume := np.pi * lengths @ radii.prod(axis=1)) > MOST_VOLUME:
        return f"{graph.file}: the vessels would hold {1e3 * volume:.3g} L of blood"
    if lengths.sum() < 1e-2 * median:
        return f"{graph.file}: all segments together are far shorter than they are wide"
    return ""


def _advice(graph: Graph) -> str:
    likely = [name for name, size in UNITS.items() if not _complaint(graph, size)]
    if not is_command_line():
        return "Lengths are in metres." + f" Are these in {' or '.join(likely)}?" * bool(likely)
    if not likely:
        return "No usual unit fits: check that value, and that radii and coordinates have one unit."
    ways = " or ".join(f"--unit {name}" for name in likely)
    return f'The sizes fit {ways}. For voxels give their size, as in --unit "42.7 um".'


def in_metres(graph: Graph, unit: float | None) -> Graph:
    if 2 * (graph.radii > 0).any(axis=1).sum() < len(graph.radii):
        first = graph.origin.place(int((graph.radii <= 0).all(axis=1).argmax()))
        raise InputError(f"{first}: there is no radius, here or in most other segments.")
    if (unit := graph.unit or unit) is None:
        sizes = f"{graph.radii[graph.radii > 0].min():.3g} to {graph.radii.max():.3g}"
        raise InputError(f"{graph.file}: the file does not name its unit, and its radii are {sizes}. {_advice(graph)}")
    if complaint := _complaint(graph, unit):
        raise InputError(f"{complaint}." + f" {_advice(graph)}" * (graph.unit is None))
    points = None if graph.points is None else graph.points * unit
    return replace(graph, points=points, radii=graph.radii * unit, lengths=graph.lengths * unit, unit=unit)

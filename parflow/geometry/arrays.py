"""A case from arrays."""

import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parflow.errors import CaseWarning, InputError
from parflow.formats.tables.quantities import argument_in_si
from parflow.geometry.building import case_of
from parflow.geometry.graph import Graph
from parflow.geometry.inflow import given_flow
from parflow.geometry.walls import WALLS
from parflow.geometry.wishes import Inflow, Wishes
from parflow.model.case import Case
from parflow.model.problems import Problems, quoted
from parflow.studies.tuning import check_target


def _array(
    name: str, values: ArrayLike, shapes: Sequence[tuple[int, ...]], wanted: str, least: float = -1e15
) -> np.ndarray:
    """-1 in a shape is any length."""
    try:
        array = np.array(values, float)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be an array of numbers, with {wanted}.") from None
    if not any(
        array.ndim == len(one) and all(n in (-1, m) for n, m in zip(one, array.shape, strict=True)) for one in shapes
    ):
        raise InputError(f"{name} has the shape {array.shape}; it must have {wanted}.")
    if len(bad := np.argwhere(~((array >= least) & (array < 1e15)))):
        raise InputError(
            f"{name}[{bad[0, 0]}] is {array[bad[0, 0]]}; it must be finite{' and 0 or more' * (least == 0)}."
        )
    return array


def _radii(radii: ArrayLike, ends: np.ndarray, points: int, on: str | None) -> np.ndarray:
    counts = {"points": points, "segments": len(ends)}
    if on not in (None, *counts):
        raise InputError(f'radii_on must be "points" or "segments", not {quoted(on)}.')
    counts = {key: count for key, count in counts.items() if on in (None, key)}
    wanted = "a value for each of the " + " or ".join(f"{count:,} {key}" for key, count in counts.items())
    array = _array("radii", radii, [(count,) for count in counts.values()], wanted, 0)
    if len(fitting := [key for key, count in counts.items() if count == len(array)]) > 1:
        raise InputError('there are as many points as segments, so say radii_on="points" or radii_on="segments".')
    return array[ends] if fitting == ["points"] else np.c_[array, array]


def from_graph(
    points: ArrayLike,
    segments: ArrayLike,
    radii: ArrayLike,
    *,
    radii_on: str | None = None,
    lengths: ArrayLike | None = None,
    inlets: Sequence[Any] | None = None,
    flow: float | str | os.PathLike[str] | None = None,
    period: float | None = None,
    pressure: tuple[float, float] | None = None,
    walls: str | None = None,
    all_pieces: bool = False,
    name: str = "graph",
    log: Callable[[str], None] | None = None,
) -> Case:
    """Make a case that runs from a graph in SI units, as `parflow import` does from a file.

    `points` is [point, x | y | z], and `segments` is [segment, two of those]. `radii` has one for each point or for
    each segment; `radii_on` says which, should their numbers be equal. `lengths` replace the segments' straight ones.
    `inlets` are points' numbers or coordinates. `flow` is the mean inflow or a waveform's file, and `period` that of
    the pulse. `pressure` is (systolic, diastolic) at the first inlet in Pa, by default 120/80 mmHg. `walls` is
    "mynard", "olufsen" or "rigid"; by default the first, stiffened if that pulse needs it. `log` gets lines of text.
    Nodes are named by their points' numbers, and the case's `provenance` lists what was assumed and changed. It runs
    on the calling rank alone.
    """
    places = _array("points", points, [(-1, 3), (-1, 2)], "a row of x, y and z for each point")
    places = np.c_[places, np.zeros((len(places), 3 - places.shape[1]))]
    ends = _array("segments", segments, [(-1, 2)], "a row of two points' numbers for each segment")
    if len(bad := np.flatnonzero(((ends < 0) | (ends >= len(places)) | (ends != np.rint(ends))).any(axis=1))):
        pair = ", ".join(f"{number:.10g}" for number in ends[bad[0]])
        raise InputError(f"segments[{bad[0]}] is ({pair}); the points are numbered 0 to {len(places) - 1}.")
    graph = Graph.of(name, places, ends.astype(int), _radii(radii, ends.astype(int), len(places), radii_on))
    if lengths is not None:
        graph.lengths = _array("lengths", lengths, [(len(ends),)], "a value for each segment", 0)
    if walls not in (None, *WALLS):
        raise InputError(f"walls must be {' or '.join(map(quoted, WALLS))}, not {quoted(walls)}.")
    problems = Problems()
    inflow = Inflow() if flow is None else Inflow(*given_flow(flow, problems))
    inflow.period = None if period is None else argument_in_si("period", period, "s")
    for warning in problems.warnings:
        warnings.warn(warning, CaseWarning, stacklevel=2)
    target = None if pressure is None else check_target(*_array("pressure", pressure, [(2,)], "two values"))
    wanted = [] if inlets is None else [inlets] if isinstance(inlets, int | str | np.integer) else list(inlets)
    wishes = Wishes(name, 1.0, wanted, inflow, target, walls, all_pieces=all_pieces)
    return case_of(graph, wishes, log or (lambda line: None))

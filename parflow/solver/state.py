"""All that a run carries from step to step, as rows that are numbered alike on any ranks."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from parflow.circuits.assembly import LocalCircuits, Packed
from parflow.circuits.elements import ELEMENTS
from parflow.solver.integrator import Integrator
from parflow.solver.links import Links

_STATE = "m^2, m^3/s, Pa"


class Held(NamedTuple):
    numbers: np.ndarray
    values: np.ndarray
    units: str
    put_back: Callable[[np.ndarray], None]
    is_own: np.ndarray | slice = slice(None)  # the other rows are copies of another rank's


def _of_elements(circuits: LocalCircuits, packed: Packed, names: tuple[str, ...]) -> Held:
    columns = [packed[name] for name in names]

    def put_back(values: np.ndarray) -> None:
        parts = np.split(values, np.cumsum([column.shape[1] for column in columns])[:-1], axis=1)
        for name, part in zip(names, parts, strict=True):
            packed[name] = part

    return Held(packed.number, np.hstack(columns), "SI", put_back, circuits.speaks_for[packed.nodes[:, 0]])


def _of_trends(circuits: LocalCircuits, nodes: np.ndarray, numbers: np.ndarray) -> Held:
    trends, places = circuits.system.trend, circuits.place[nodes]
    return Held(numbers, trends[places], "Pa", partial(trends.__setitem__, places), circuits.speaks_for[nodes])


def _of_circuits(links: Links) -> dict[str, Held]:
    """A kept factor is made again from its slopes. The step that it is for stands beside each of its links."""
    circuits, groups = links.circuits, links.circuits.kernel_view.groups
    group, is_own = circuits.group_of[links.packed.nodes[:, 0]], circuits.speaks_for[links.nodes]
    ends = (2 * links.packed.number[:, None] + [0, 1]).ravel()
    held = {
        "link_ends": Held(ends, links.states, _STATE, partial(setattr, links, "states"), is_own),
        "link_nodes": Held(ends, links.node_pressures, "Pa", partial(setattr, links, "node_pressures"), is_own),
        "kept_steps": Held(
            links.packed.number,
            groups["kept_step"][group],
            "s",
            partial(groups["kept_step"].__setitem__, group),
            is_own[::2],
        ),
    }
    bare = np.setdiff1d(np.arange(len(links.scope.named)), links.nodes)  # nodes that no link touches
    numbers, is_own, group = links.scope.named[bare], circuits.speaks_for[bare], circuits.group_of[bare]
    pressures = circuits.named_pressures[bare]
    put_back = partial(circuits.system.pressure.__setitem__, circuits.place[bare])
    held["bare_nodes"] = Held(numbers, pressures, "Pa", put_back, is_own)
    held["bare_steps"] = Held(
        numbers, groups["kept_step"][group], "s", partial(groups["kept_step"].__setitem__, group), is_own
    )
    held["link_trends"] = _of_trends(circuits, links.nodes, ends)
    held["bare_trends"] = _of_trends(circuits, bare, numbers)
    return held | {
        f"circuits/{name}": _of_elements(circuits, circuits.elements[name], (*element.remembered, "slopes"))
        for name, element in ELEMENTS.items()
    }


def held_by(run: Integrator) -> dict[str, Held]:
    mesh, recording = run.mesh, run.recording
    ends = 2 * mesh.part.number[mesh.own_ends // 2] + mesh.own_ends % 2
    held = {
        "cells": Held(mesh.cell_numbers, mesh.cell_states, _STATE, partial(setattr, mesh, "cell_states")),
        "ends": Held(ends, mesh.end_states, _STATE, partial(setattr, mesh, "end_states")),
        "capacitors": Held(mesh.part.outlet_number, mesh.capacitors, "Pa", partial(setattr, mesh, "capacitors")),
    }
    last_cycles = recording.last_cycles[:2].transpose(2, 0, 1, 3)
    held["last_cycles"] = Held(recording.rows["monitor"], last_cycles, "m^3/s, Pa", partial(np.copyto, last_cycles))
    for name, rows in recording.rows.items():
        held[name] = Held(rows, recording.samples(name)[1], _STATE, partial(recording.restore, name))
    return held | _of_circuits(mesh.links)

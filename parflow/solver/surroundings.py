"""Lays out what acts between the stages: outside pressures, losses at junctions, and chambers that may empty."""

from collections.abc import Iterator

import numpy as np

from parflow.circuits.assembly import LocalCircuits
from parflow.kernels.junction_losses import ARM
from parflow.kernels.layout import Mesh
from parflow.kernels.sampling import addresses_in, addresses_of
from parflow.kernels.squeezing import SQUEEZED, Squeezes
from parflow.model.case import Case, at_the_start
from parflow.model.columns import WAVEFORM, given
from parflow.solver.blocks import Cells
from parflow.solver.nodes import Packing, build_waveforms, gather
from parflow.solver.part import Part
from parflow.solver.rank import Surroundings


def _squeezed(case: Case, places: np.ndarray, waveform: np.ndarray, first_values: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(chosen := np.flatnonzero(given(waveform))), SQUEEZED)
    rows["place"], rows["waveform"] = places[chosen], waveform[chosen]
    rows["constant"] = first_values[chosen] - at_the_start(case, waveform[chosen])
    return rows


def _squeezed_in_circuits(circuits: LocalCircuits) -> Iterator[np.ndarray]:
    scope, case = circuits.scope, circuits.scope.case
    links, outlets = circuits.elements["links"], circuits.elements["reflections"]
    for packed, name, vessel in (
        (links, "start.p_ext", scope.vessel),
        (links, "stop.p_ext", scope.vessel),
        (outlets, "p_ext", scope.free_end(outlets.nodes[:, 0]) // 2),
    ):
        yield _squeezed(case, packed.addresses(name)[:, 0], case.vessels.p_ext_waveform[vessel], packed[name][:, 0])


def _varying_parameters(circuits: LocalCircuits) -> Iterator[np.ndarray]:
    case = circuits.scope.case
    for name, is_of_them in ("branches", ~case.elements.stores), ("stores", case.elements.stores):
        elements, places = case.elements.take(is_of_them), circuits.elements[name].addresses("parameters")
        for kind, rows, own in elements.by_kind():
            for key in (key for key, column in kind.columns.items() if column.varies):
                waveform = getattr(elements, key + WAVEFORM)[rows]
                first = own[key] + at_the_start(case, waveform)
                yield _squeezed(case, places[rows, kind.parameters.index(key)], waveform, first)


def _squeezes(part: Part, mesh: Mesh, cells: Cells, packing: Packing, circuits: LocalCircuits) -> Squeezes:
    case, blocks, nothing = part.case, mesh.blocks, np.zeros(0, SQUEEZED)
    waveforms, values = build_waveforms(case.waveforms), np.zeros((len(case.waveforms), 3))
    if not case.waveforms:
        return Squeezes(waveforms, values, nothing, nothing)
    of_slots = cells.spread(case.vessels.p_ext_waveform[cells.vessel], np.nan)
    blocks["material_stride"] |= given(of_slots).any(axis=1)
    in_cells = _squeezed(case, np.arange(of_slots.size), of_slots.ravel(), blocks["material"]["p_ext"].ravel())
    place, vessel = packing.outlet_place[case.outlets.reflects], packing.outlet_end[case.outlets.reflects] // 2
    outside = mesh.reflections["p_ext"]
    at_outlets = _squeezed(
        case, addresses_in(outside, place), case.vessels.p_ext_waveform[vessel], gather(outside, place)
    )
    others = np.concatenate([at_outlets, *_squeezed_in_circuits(circuits), *_varying_parameters(circuits)])
    return Squeezes(waveforms, values, in_cells, others)


def _arms(
    part: Part, mesh: Mesh, packing: Packing, circuits: LocalCircuits, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Junction after junction, in the order of the circuits' batches; and the node of each. `ends` have cells."""
    scope, links, joined = circuits.scope, circuits.elements["links"], circuits.elements["vessel_ends"]
    of_cells, of_links = np.zeros(len(ends), ARM), np.zeros((len(scope.vessel), 2), ARM)
    of_cells["area_at"], of_cells["flow_at"], _ = addresses_of(mesh.ends["state"], packing.place[ends]).T
    of_cells["loss_at"] = joined.addresses("loss")[:, 0]
    of_cells["inward"] = 2 * (ends % 2) - 1
    of_cells["per_area"] = 1
    of_cells["bearing"] = part.bearings.ravel()[ends]
    for side, name in enumerate(("start", "stop")):
        arms, is_end = of_links[:, side], scope.link_nodes[:, side] < len(scope.named)
        for key, field in ("flow_at", "flow"), ("area_at", f"{name}.alpha"), ("loss_at", f"{name}.loss"):
            arms[key] = links.addresses(field)[:, 0]
        arms["inward"], arms["per_area"] = 2 * side - 1, links[f"{name}.per_rest_area"][:, 0]
        arms["bearing"] = np.where(is_end, scope.lumped.bearings[scope.vessel, side], np.nan)
    arms, node = np.r_[of_cells, of_links.ravel()], np.r_[joined.nodes[:, 0], scope.link_nodes.ravel()]
    number = np.r_[joined.number, (2 * scope.lumped.number[scope.vessel, None] + [0, 1]).ravel()]
    order = np.lexsort((number, circuits.place[node]))
    order = order[given(arms["bearing"][order])]
    return arms[order], node[order]


def build_surroundings(
    part: Part, mesh: Mesh, cells: Cells, packing: Packing, circuits: LocalCircuits, ends: np.ndarray
) -> Surroundings:
    has_losses, elements = part.case.run.junction_losses, circuits.scope.case.elements
    arms, node = _arms(part, mesh, packing, circuits, ends) if has_losses else (np.zeros(0, ARM), np.zeros(0, int))
    firsts = np.flatnonzero(np.diff(node, prepend=-1))
    return Surroundings(
        _squeezes(part, mesh, cells, packing, circuits),
        arms,
        np.r_[firsts, len(arms)],
        int((circuits.group_of[node[firsts]] < circuits.kernel_view.local_groups).sum()),
        np.ascontiguousarray(
            circuits.elements["stores"].addresses("volume.value")[elements.are_chambers[elements.stores], 0]
        ),
    )

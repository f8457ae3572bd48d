"""A case with vessels and walls, and as yet no boundaries."""

import numpy as np

from parflow.geometry.chains import Chains, chains_of
from parflow.geometry.graph import Graph
from parflow.geometry.scale import length_text
from parflow.geometry.walls import USUAL_WALLS, set_walls
from parflow.geometry.wishes import Wishes
from parflow.interface import is_command_line
from parflow.model.boundaries import Outlets
from parflow.model.case import Case
from parflow.model.columns import tidy
from parflow.model.problems import several
from parflow.model.settings import Run
from parflow.model.vessels import Vessels

NARROW = 150e-6  # a radius below which blood is far from Newtonian


def _vessels(chains: Chains, node_of: np.ndarray) -> Vessels:
    (start, end), (radius_in, radius_out) = node_of[chains.ends].T, chains.radii.T
    shape = {"start": start, "end": end, "length": chains.length, "radius_in": radius_in, "radius_out": radius_out}
    usual = {"kind": np.int8(0), "profile": 2.0, "p_ext": 0.0}
    return Vessels.of(len(start), name=chains.name, haematocrit=chains.haematocrit, **shape, **usual)


def _of_blood(case: Case) -> str:
    blood = case.blood
    if blood.rheology != "newtonian":
        return f"Blood: Pries and Secomb's {blood.rheology} law{', with phase separation' * blood.phase_separation}."
    hint = " In vessels this narrow, consider the in-vivo rheology." * bool(np.median(case.vessels.radius_in) < NARROW)
    return f"Blood: Newtonian, {1e3 * blood.viscosity:g} mPa*s.{hint}"


def bare_case(graph: Graph, sources: np.ndarray, fixed: np.ndarray, wishes: Wishes) -> tuple[Case, np.ndarray]:
    """Vessels lead away from the `sources`, and the `fixed` points stay nodes. Also returns each point's node."""
    chains, node_of = chains_of(graph, np.unique(sources), fixed), np.full(len(graph.nodes), -1)
    ends = chains.ends.ravel()
    points = ends[np.sort(np.unique(ends, return_index=True)[1])]  # numbered as a reader of the case would
    node_of[points] = np.arange(len(points))
    vessels = _vessels(chains, node_of)
    vessels.origin.prefix = f"{graph.file}, vessel"
    case = Case(wishes.name, vessels, graph.nodes[points], Outlets.of(0, node=0), [], wishes.blood, file=graph.file)
    case.profiles, case.centrelines = chains.profiles, chains.centrelines
    case.coordinates = None if graph.points is None else tidy(graph.points[points])
    case.run = Run(wall="elastic", start="periodic", cycles=30, tolerance=1e-3)
    unit = f", in units of {length_text(wishes.unit)}" if wishes.unit and is_command_line() else ""
    cells = ", haematocrits" * (graph.haematocrit is not None)
    joined = (
        f"Joined {several(len(graph.ends), 'segment')} into {several(len(vessels), 'vessel')} of the same length, "
        "volume and resistance."
    )
    case.provenance = {
        "measured": [f"Lengths, radii{cells} and connections: {graph.file}{unit}."],
        "assumed": [set_walls(case, wishes.walls or USUAL_WALLS), _of_blood(case)],
        "changed": graph.changes + [joined] * (len(vessels) < len(graph.ends)),
    }
    return case, node_of

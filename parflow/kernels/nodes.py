"""Solves packs of nodes, and gives their vessels' end cells the fluxes of the star states."""

from parflow.kernels.imex import Stage
from parflow.kernels.junction import solve_junctions
from parflow.kernels.layout import HEALTHY, JUNCTION, Mesh, item
from parflow.kernels.stars import close_end
from parflow.kernels.terminals import solve_terminals
from parflow.kernels.waves import Face, Star, face_of
from parflow.simd.lanes import LANES, fetch, largest, maximum, spread, stash

STATUSES = 8  # a failure is returned as its place * STATUSES + its status


def solve_nodes(mesh: Mesh, start: int, stop: int, stage: Stage, density: float) -> int:
    """In three loops, each of whose turns are independent and so overlap."""
    first, last = item(mesh.nodes, start).first, item(mesh.nodes, stop - 1)
    count, fastest = last.first + last.degree - first, spread(0.0)
    for k in range(count):
        stash(mesh.faces, k, face_of(item(mesh.ends, first + k), density))
    for pack in range(start, stop):
        nodes = item(mesh.nodes, pack)
        if nodes.kind == JUNCTION:
            outcome = solve_junctions(mesh, nodes, nodes.first - first, density)
        else:
            outcome = solve_terminals(mesh, nodes, nodes.first - first, stage, density)
        if outcome.status != HEALTHY:
            return (pack * LANES + outcome.lane) * STATUSES + outcome.status
    for k in range(count):
        face, star = fetch(mesh.faces, k, Face), fetch(mesh.stars, k, Star)
        fastest = maximum(fastest, close_end(item(mesh.ends, first + k), face, star, stage.explicit_step, density))
    mesh.fastest[0] = max(mesh.fastest[0], largest(fastest))
    return HEALTHY

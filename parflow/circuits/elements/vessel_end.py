"""The end of a vessel that has cells.

    cells ==wave==o node          p* + rho u*^2 / 2 + loss = H

As at a junction, a wave joins the end's face to a star state, whose flow falls as H rises, by the
admittance A / (rho c). A choked end has none. A node with no other vessel has the static pressure.
"""

import numpy as np

from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.system import System, Turn, at_nodes, conductance_of, element_record, feed, has_moved
from parflow.kernels.choking import leaves_critical
from parflow.kernels.layout import Mesh, doubles, item
from parflow.kernels.stars import close_end, final_flow, first_guess, improved, with_step
from parflow.kernels.waves import Face, Star, face_of
from parflow.simd.lanes import LANES, Lanes, Record, fetch, largest, load, maximum, pointwise, rarely, stash, where

# `index` is that of its pack among the mesh's ends.
VESSEL_ENDS = element_record(
    1,
    1,
    *doubles(len(Face._fields) * LANES, "face"),
    *doubles(len(Star._fields) * LANES, "star"),
    *doubles(LANES, "is_free loss"),
)


@pointwise
def _short_of_head(pack: Record, system: System, star: Star, density: float) -> Lanes:
    kinetic = where(load(pack.is_free, 0) > 0.0, 0.0, 0.5 * density * star.u * star.u)
    return (at_nodes(system.pressure, pack, 0) - star.pressure) - (kinetic + load(pack.loss, 0))


@pointwise
def _head_by_area(pack: Record, star: Star, density: float) -> Lanes:
    return density * star.c * where(load(pack.is_free, 0) > 0.0, star.c, star.slack)


@pointwise
def linearise(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    ends, density = item(mesh.ends, pack.index), turn.density
    if turn.iteration:
        star = improved(ends, fetch(pack.face, 0, Face), fetch(pack.star, 0, Star), ~has_moved(system, pack), density)
    else:
        stash(pack.face, 0, face_of(ends, density))
        star = first_guess(ends, fetch(pack.face, 0, Face), density)
    shortfall = _short_of_head(pack, system, star, density)
    compliance = where(leaves_critical(star) & (shortfall < 0.0), 0.0, 1.0 / _head_by_area(pack, star, density))
    star = with_step(star, shortfall * compliance)
    stash(pack.star, 0, star)
    feed(system, pack, turn, final_flow(star), star.area * star.slack * compliance)


@pointwise
def follow(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> Lanes:
    star, change = fetch(pack.star, 0, Star), at_nodes(system.change, pack, 0)
    star = with_step(star, star.step + conductance_of(pack, turn) * change / (star.area * star.slack))
    stash(pack.star, 0, star)
    if not rarely(leaves_critical(star)):
        return abs(star.step)
    release = (_short_of_head(pack, system, star, turn.density) + change) / _head_by_area(pack, star, turn.density)
    return where(leaves_critical(star), maximum(release, abs(star.step)), abs(star.step))


@pointwise
def finish(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    face, star = fetch(pack.face, 0, Face), fetch(pack.star, 0, Star)
    rate = close_end(item(mesh.ends, pack.index), face, star, turn.stage.explicit_step, turn.density)
    mesh.fastest[0] = max(mesh.fastest[0], largest(rate))


def members(scope: Scope) -> Members:
    nodes = scope.node_of(scope.ends.node)
    return Members(nodes[:, None], scope.ends.number, {"is_free": scope.is_free[nodes]}, law=scope.ends.law)


ELEMENT = Element(VESSEL_ENDS, members, linearise, follow, finish)

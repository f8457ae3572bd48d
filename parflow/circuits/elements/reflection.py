"""An outlet that reflects the share R of a wave, at a link's free end.

    q = A w (1 - R) / (1 + R)

where w is the velocity of a purely outgoing wave. A closed end, R = 1, needs no element.
"""

import numpy as np

from parflow.circuits.elements.free_end import free_area
from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.system import HUGE, System, Turn, at_nodes, element_record, feed
from parflow.kernels.layout import Mesh, doubles
from parflow.kernels.terminals import outgoing_velocity
from parflow.kernels.waves import wave_speed
from parflow.model.wall import wall_at
from parflow.simd.lanes import LANES, Record, load, maximum, pointwise, sqrt

REFLECTIONS = element_record(
    1,
    1,
    *doubles(LANES, "passed relaxed_ratio p_ext per_rest_area stiffness area area_slope"),
    ("m", "f8"),
    ("n", "f8"),
)


@pointwise
def linearise(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> None:
    (area, area_slope), density = free_area(pack, system, links, turn), turn.density
    area = maximum(area, 1e-3 / load(pack.per_rest_area, 0))  # an early step may overshoot
    c, passed = wave_speed(pack, area, density), load(pack.passed, 0)
    relaxed_c = c * sqrt(load(pack.relaxed_ratio, 0))
    w = outgoing_velocity(pack, pack, area, at_nodes(system.pressure, pack, 0), c, density)
    w_slope = (1 / density + c * relaxed_c * area_slope / area) / (c + relaxed_c)
    feed(system, pack, turn, -passed * area * w, passed * (area * w_slope + area_slope * w))


def members(scope: Scope) -> Members:
    outlets = scope.case.outlets.take(chosen := scope.case.outlets.reflection < 1)
    nodes = scope.node_of(outlets.node)
    wall = wall_at(scope.case, *np.divmod(scope.free_end(nodes), 2))
    columns = {
        "passed": (1 - outlets.reflection) / np.maximum(1 + outlets.reflection, 1 / HUGE),
        "relaxed_ratio": wall.relaxed_stiffness / wall.stiffness,
        "p_ext": wall.p_ext,
        "per_rest_area": 1 / wall.rest_area,
        "stiffness": wall.stiffness,
    }
    spare = {"per_rest_area": 1.0, "stiffness": 1.0}
    return Members(nodes[:, None], scope.lumped.outlet_number[chosen], columns, spare, wall.m + 1j * wall.n)


ELEMENT = Element(REFLECTIONS, members, linearise)

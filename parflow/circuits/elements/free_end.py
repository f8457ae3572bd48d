"""The area at a link's free end, for the boundaries that depend on it."""

import numpy as np

from parflow.circuits.elements.link import Slopes, next_alpha
from parflow.circuits.system import System, Turn
from parflow.kernels.layout import item
from parflow.simd.lanes import LANES, Lanes, Record, fetch, kernel, lane, load


@kernel
def free_area(pack: Record, system: System, links: np.ndarray, turn: Turn) -> tuple[Lanes, Lanes]:
    """If the node's pressure does not change, and its slope by that pressure. The pack holds both, too."""
    for k in range(LANES):
        place, side = divmod(system.link_end[pack.nodes[k]], 2)
        link, at = item(links, place // LANES), place % LANES
        end, slopes = link.stop if side else link.start, fetch(link.slopes, turn.shelf, Slopes)
        swelling = lane(slopes.stop_by_stop if side else slopes.start_by_start, at)
        pack.area[k] = lane(next_alpha(end, turn), at) / end.per_rest_area[at]
        pack.area_slope[k] = turn.stage.implicit_step * swelling * end.per_volume[at] / end.per_rest_area[at]
    return load(pack.area, 0), load(pack.area_slope, 0)

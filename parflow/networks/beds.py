"""A 3-D capillary bed: three vessels at every node, fed by a tree of arterioles and drained by venules."""

import numpy as np

from parflow.formats.loading import build_case
from parflow.model.case import Case
from parflow.networks.generators import check_count
from parflow.networks.murray import grow, scattered

CAPILLARY_RADIUS, CAPILLARY_LENGTH, RADIUS_SCATTER = 3e-6, 70e-6, 0.2  # the last is of the logarithm
ARTERIOLE_RADIUS, VENULE_RADIUS, RADII = 10e-6, 15e-6, 25.0  # where they meet the bed; and their lengths in radii
CAPILLARIES_PER_FEED = 150
PRESSURE = {"harmonic": [0, 1, 2, 3], "amplitude": [8000, 1300, 600, 250], "phase": [0, -1.4, -2.9, 1.9]}  # Pa
VENOUS_PRESSURE = 1300.0


def _net(edges: int) -> np.ndarray:
    """[edge, 2]. Chains cross from layer to layer, and each node joins the layer above or the one below."""
    side = int(np.ceil((edges / 1.5) ** (1 / 3))) + 1
    node, (z, y, x) = np.arange(side**3), np.indices((side,) * 3).reshape(3, -1)
    along = np.c_[node, node + np.where(z % 2, side, 1)][np.where(z % 2, y, x) < side - 1]
    across = np.c_[node, node + side**2][((x + y + 2 * z) % 4 < 2) & (z < side - 1)]
    pairs = np.r_[along, across]
    pairs = pairs[pairs[:, 1].argsort(kind="stable")[:edges]]
    while (is_dead_end := (np.bincount(pairs.ravel())[pairs] == 1).any(axis=1)).any():
        pairs = pairs[~is_dead_end]
    return np.unique(pairs, return_inverse=True)[1].reshape(-1, 2)


def bed(vessels: int, seed: int = 0) -> Case:
    """Of about so many vessels: the dead ends at its faces are cut off."""
    check_count(vessels, 100)
    random, feeds = np.random.default_rng(seed), -(-vessels // CAPILLARIES_PER_FEED)
    capillaries = _net(vessels - 3 * feeds + 1)
    tree, count = grow(np.array([ARTERIOLE_RADIUS * feeds ** (1 / 3)]), feeds - 1, random), capillaries.max() + 1
    fed, drained = random.choice(count, (2, feeds), replace=False)
    inlet, below = count, count + 1 + np.arange(len(tree.parent))
    below[tree.tips], outlets = fed, count + 2 * feeds + np.arange(feeds)

    groups = {
        "arteriole": (np.c_[np.where(tree.parent < 0, inlet, below[tree.parent]), below], tree.radius),
        "venule": (np.c_[drained, outlets], np.full(feeds, VENULE_RADIUS)),
        "capillary": (capillaries, random.lognormal(np.log(CAPILLARY_RADIUS), RADIUS_SCATTER, len(capillaries))),
    }
    nodes, radius = (np.concatenate(column) for column in zip(*groups.values(), strict=True))
    names = [np.strings.add(name, np.arange(1, len(own) + 1).astype("T")) for name, (own, _) in groups.items()]
    mean = np.r_[RADII * radius[: -len(capillaries)], np.full(len(capillaries), CAPILLARY_LENGTH)]
    columns = {"from": nodes[:, 0], "to": nodes[:, 1], "radius": radius, "length": scattered(mean, random)}
    settings = {
        "network": {
            "vessels": {"name": np.concatenate(names)} | columns,
            "outlets": {"node": outlets, "p_out": np.full(feeds, VENOUS_PRESSURE)},
        },
        "defaults": {"thickness": "adan", "young": 4e5, "eta": 2e4},
        "inlet": [{"node": int(inlet), "period": 1.0, "pressure": PRESSURE}],
        "run": {"cycles": 2},
        "output": {"probes": [name for own in names for name in own[:10].tolist()]},
    }
    return build_case(settings, "bed")

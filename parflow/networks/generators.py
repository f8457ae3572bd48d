"""Trees, a looped mesh, and trees grafted onto the outlets of any case."""

from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.loading import load_case
from parflow.model import limits
from parflow.model.boundaries import Outlets
from parflow.model.case import Case, end_at, has_elements
from parflow.model.centrelines import Centrelines
from parflow.model.columns import given
from parflow.model.linear import lines_of
from parflow.model.problems import quoted
from parflow.model.vessels import ADAN, Vessels
from parflow.networks.murray import Forest, grow, regular, scattered

# A human's aorta, and the resistance and compliance of all that lies beyond it.
ROOT_RADIUS, ROOT_LENGTH, RESISTANCE, COMPLIANCE = 0.014, 0.07, 1.15e8, 1.4e-8
TREE_RADII, GRAFT_RADII = 7.0, 4.0  # lengths in radii: short, so that the added compliance leaves a human pulse
COLLATERAL_SHARE = 0.25  # of a mesh's vessels
DX = 2.5e-3  # so that the regular ones are all cells
_PROBED = 100  # of a larger network only so many vessels are probed


def _fresh_names(prefix: str, count: int, taken: np.ndarray) -> np.ndarray:
    while np.strings.startswith(taken, prefix).any():
        prefix += "_"
    return np.strings.add(prefix, np.arange(1, count + 1).astype("T"))


def check_count(vessels: int, least: int) -> None:
    if not least <= vessels <= limits.VESSELS:
        raise InputError(f"the number of vessels must be from {least:,} to {limits.VESSELS:,}, not {vessels:,}.")


def _share_outlets(case: Case, old: Outlets, forest: Forest, branches: np.ndarray, nodes: np.ndarray) -> Outlets:
    """Outlets for the tips that keep each old outlet's total resistance and, as far as can be, its compliance."""
    lines, tips = lines_of(case), forest.tips
    is_new = forest.parent >= 0
    # The pressure lost from each root to each of its branches, per unit of the root's flow.
    lost = forest.summed_from_root(is_new * lines.resistance[branches] * forest.share)[tips]
    root, share = forest.root[tips], forest.share[tips]
    r1, r2, c, _ = (values[root] for values in old.circuit())
    if (too_narrow := lost > 0.9 * (r1 + r2)).any():
        node = quoted(case.nodes[old.node[root[too_narrow][0]]])
        raise InputError(f"the tree at node {node} would resist more than that outlet did. Ask for fewer vessels.")
    near = np.where(r2 > 0, np.maximum(r1 - lost, 0.1 * np.minimum(r1, r1 + r2 - lost)), r1 - lost)
    in_tree = np.bincount(forest.root, is_new * lines.compliance[branches])[root]
    outlets = old.take(root)
    outlets.node, outlets.r1 = nodes[tips], near / share
    outlets.r2 = np.where(given(outlets.r2), np.maximum(r1 + r2 - lost - near, 0) / share, np.nan)
    outlets.c = np.where(given(outlets.c), np.maximum(c - in_tree, 0.1 * c) * share, np.nan)
    outlets.r3, outlets.c1, outlets.c2 = outlets.r3 / share, outlets.c1 * share, outlets.c2 * share
    return outlets


def _grafted(
    original: Case, vessels: int, radii: float, random: np.random.Generator, lengths: Any = regular
) -> tuple[Case, Forest, np.ndarray]:
    """Also returns the forest, whose roots are the old terminal vessels, and each branch's far node."""
    case, resists = original.copy(), (original.outlets.r1 > 0) & ~has_elements(original)[original.outlets.node]
    if not resists.any():
        raise InputError(
            "trees are grafted onto the resistance and Windkessel outlets of vessels, and this case has none."
        )
    if np.any(case.run.gravity) or case.run.junction_losses:
        raise InputError("grafted trees have no coordinates, which gravity and junction_losses need. Turn those off.")
    old, ends = case.outlets.take(resists), end_at(case, case.outlets.node[resists])
    stem, count = ends // 2, len(case.vessels)
    stem_radius = np.where(ends % 2, case.vessels.radius_out[stem], case.vessels.radius_in[stem])
    forest = grow(stem_radius, (vessels - count) // 2, random)
    new = slice(len(old), None)
    added = len(forest.parent) - len(old)
    nodes = np.r_[old.node, len(case.nodes) + np.arange(added)]

    twigs = case.vessels.take(stem[forest.root[new]])  # with their stems' walls
    twigs.name, twigs.start, twigs.end = (
        _fresh_names("twig", added, case.vessels.name),
        nodes[forest.parent[new]],
        nodes[new],
    )
    twigs.radius_in, twigs.radius_out, twigs.length = (
        forest.radius[new],
        forest.radius[new],
        lengths(radii * forest.radius, random)[new],
    )
    twigs.thickness, twigs.cells = twigs.thickness * np.cbrt(forest.share[new]), np.full(added, np.nan)
    twigs.stenosis[:] = twigs.stenosis_length[:] = twigs.stenosis_position[:] = np.nan
    case.vessels, case.nodes = case.vessels.joined(twigs), np.r_[case.nodes, _fresh_names("t", added, case.nodes)]
    case.outlets = case.outlets.take(~resists).joined(
        _share_outlets(case, old, forest, np.r_[stem, count + np.arange(added)], nodes)
    )
    case.coordinates, case.centrelines, case.run.start = None, Centrelines.none(), "periodic"
    if case.output.probes is None and len(case.vessels) > _PROBED:
        case.output.probes = case.vessels.name[: max(_PROBED, count)].tolist()
    return case, forest, nodes


def graft(case: Case, vessels: int, seed: int = 0) -> Case:
    """The case with trees on its outlets, to `vessels` in all (or one fewer)."""
    check_count(vessels, len(case.vessels))
    return _grafted(case, vessels, GRAFT_RADII, np.random.default_rng(seed))[0]


def _aorta(name: str) -> Case:
    """One vessel with ADAN56's blood, wall and inflow."""
    case = load_case("adan56")
    case.name, case.nodes, case.vessels = name, np.array(["heart", "arch"], "T"), case.vessels.take(np.array([0]))
    case.vessels.name[0], case.vessels.length[0], case.vessels.thickness[0] = "aorta", ROOT_LENGTH, ADAN
    case.vessels.radius_in[0] = case.vessels.radius_out[0] = ROOT_RADIUS
    case.outlets = Outlets.of(1, node=1, r1=0.15 * RESISTANCE, r2=0.85 * RESISTANCE, c=COMPLIANCE)
    case.run.cycles, case.run.dx = 3, DX
    return case


def tree(vessels: int, seed: int = 0) -> Case:
    """An arterial tree with a human's inflow and pressures. An even count gives one vessel fewer."""
    check_count(vessels, 1)
    return _grafted(_aorta("tree"), vessels, TREE_RADII, np.random.default_rng(seed))[0]


def irregular_tree(vessels: int, seed: int = 0) -> Case:
    """As `tree`, but with scattered lengths and the default mesh, so that most of a large one is links."""
    check_count(vessels, 1)
    case = _grafted(_aorta("irregular-tree"), vessels, TREE_RADII, np.random.default_rng(seed), scattered)[0]
    case.run.dx = None
    return case


def looped_mesh(vessels: int, seed: int = 0) -> Case:
    """A tree whose neighbouring junctions of one generation are joined by collaterals."""
    check_count(vessels, 10)
    random, branches = np.random.default_rng(seed), (vessels - int(COLLATERAL_SHARE * vessels) - 1) | 1
    case, forest, nodes = _grafted(_aorta("mesh"), branches, TREE_RADII, random)
    junctions = np.unique(forest.parent[1:])
    junctions = junctions[np.lexsort((forest.offset[junctions], forest.generation[junctions]))]
    pairs = np.c_[junctions[:-1], junctions[1:]][np.diff(forest.generation[junctions]) == 0]
    pairs = pairs[np.resize(random.permutation(len(pairs)), vessels - branches)]

    narrower = np.where(forest.radius[pairs[:, 0]] < forest.radius[pairs[:, 1]], *pairs.T)
    collaterals: Vessels = case.vessels.take(narrower)
    collaterals.name = _fresh_names("collateral", len(pairs), case.vessels.name)
    collaterals.start, collaterals.end = nodes[pairs[:, 0]], nodes[pairs[:, 1]]
    collaterals.radius_in = collaterals.radius_out = 0.6 * collaterals.radius_in
    case.vessels = case.vessels.joined(collaterals)
    return case

"""A table of edges and, if the edges lack lengths or radii or are to be drawn, one of nodes."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats import schema
from parflow.formats.network import node_name
from parflow.formats.tables.headings import Schema
from parflow.formats.tables.quantities import factor
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import label
from parflow.formats.tables.totals import drop_totals
from parflow.geometry.graph import Graph, names_of, require_few
from parflow.geometry.readers.rows import rows_among
from parflow.model.columns import either, given, repeats, texts
from parflow.model.problems import Problems, quoted

MARK = r"(?i)\A.*[,;\t].*\b(node|source|from)"
_SIZES = [size + end for end in ("", "_in", "_out") for size in ("radius", "diameter")]
_MORE = {
    "name": "edge id, edge, segment no, segment number, edge name",
    "from": "node 1 id, node id 1, source id, start id, start node id, from id, n1, u, node a, point 1, parent",
    "to": "node 2 id, node id 2, target id, end id, end node id, to id, n2, v, node b, point 2, child",
    "length": "edge length, arc length, curved length",
    "radius": "avg radius avg, mean radius, radius mean, avg radius, radius avg, average radius, radii",
    "diameter": "mean diameter, diameter mean, avg diameter, average diameter",
}
_EDGE_KEYS = ["name", "from", "to", "length", *_SIZES, "haematocrit"]
_OF_A_CASE = ["kind", "thickness", "young", "e_inf", "e_0", "tau", "eta", "p_ext", "viscosity"]  # only to warn of
EDGES = Schema(
    {key: schema.VESSELS.units[key] for key in _EDGE_KEYS + _OF_A_CASE},
    {key: ", ".join(filter(None, [schema.VESSELS.aliases[key], _MORE.get(key)])) for key in _EDGE_KEYS},
    rivals=schema.rivals_of,
    has_spare_columns=True,
)
NODES = Schema(
    schema.NODES.units | {"radius": "m", "diameter": "m"},
    {"node": "node id, id, name, index, point id, node no, node number, label"}
    | {key: f"pos {key}, {key} pos, position {key}, {key} coord, coord {key}, {key} coordinate" for key in "xyz"}
    | {key: EDGES.aliases[key] for key in ("radius", "diameter")},
    rivals=schema.rivals_of,
    has_spare_columns=True,
)
_NOT_KNOWN = -1  # Voreen's radius of an edge that is too short to have one


def _edges_and_nodes(paths: list[Path], problems: Problems) -> tuple[Table, Table | None]:
    """In either order. One workbook may hold both."""
    refusals = []
    for path in sorted(paths, key=lambda path: ("node" in path.name.lower(), "edge" not in path.name.lower())):
        try:
            edges = read_table(path, EDGES, own := Problems())
        except InputError as error:
            refusals.append(str(error))
            continue
        if missing := [key for key in ("from", "to") if key not in edges.columns]:
            refusals.append(
                f"{edges.heading}: there is no column {' or '.join(map(quoted, missing))} for the edges' nodes."
            )
            continue
        problems.errors += own.errors
        problems.warnings += own.warnings
        if others := [other for other in paths if other != path]:
            return edges, read_table(others[0], NODES, problems)
        try:
            nodes = read_table(path, NODES, Problems()) if path.suffix.lower() == ".xlsx" else None
        except InputError:
            nodes = None
        return edges, nodes if nodes and "x" in nodes.columns else None
    raise InputError(refusals[0])


def _names(table: Table, key: str, problems: Problems) -> np.ndarray:
    names = table.texts(key, problems)
    problems.rows(table.origin, key, names == "", f"{quoted(table.headings[key].name)} is missing.")
    odd = np.flatnonzero(~np.strings.isdecimal(names))
    names[odd] = texts([node_name(name) for name in names[odd].tolist()])
    return names


def _sortable(*columns: np.ndarray) -> list[np.ndarray]:
    """Whole numbers where all are, which sort many times faster than text."""
    are_whole = all(np.strings.isdecimal(one).all() and (np.strings.str_len(one) < 18).all() for one in columns)
    return [
        one.astype(np.int64 if are_whole else f"U{max(1, np.strings.str_len(one).max(initial=0))}") for one in columns
    ]


class _Sizes:
    """Reads lengths in the unit of the bare ones, and notes whether there were any such."""

    def __init__(self, unit: float | None, problems: Problems) -> None:
        self.unit, self.problems, self.has_bare = unit or 1.0, problems, False

    def of(self, table: Table, key: str) -> np.ndarray:
        values = table.numbers(key, self.problems)
        is_bare = given(table.origin.bare_scales(key, table.count))
        self.has_bare |= bool(is_bare.any())
        self.problems.rows(table.origin, key, abs(values) > 1e15, f"{key} is far too large.")
        return np.where(is_bare, values, np.clip(values, -1e15, 1e15) / self.unit)

    def positive(self, table: Table, key: str) -> np.ndarray:
        values = self.of(table, key)
        values[(values == _NOT_KNOWN) & (key != "length")] = 0
        self.problems.rows(table.origin, key, values < 0, f"{key} is negative.")
        return values

    def radius(self, table: Table, end: str = "") -> np.ndarray:
        return either(self.positive(table, f"radius{end}"), self.positive(table, f"diameter{end}") / 2)


def _ends(edges: Table, nodes: Table | None, problems: Problems) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' names, and [edge, from | to]. Nodes without names go by their rows, from 0 unless they must from 1."""
    written = np.c_[_names(edges, "from", problems), _names(edges, "to", problems)]
    problems.raise_errors()
    if nodes is None:
        first, ends = np.unique(_sortable(written.ravel())[0], return_index=True, return_inverse=True)[1:]
        return written.ravel()[first], ends.reshape(-1, 2)
    if "node" in nodes.columns:
        names = _names(nodes, "node", problems)
    else:
        names = names_of(np.arange(nodes.count) + ((written == str(nodes.count)).any() and not (written == "0").any()))
    known, wanted = _sortable(names, written)
    problems.rows(nodes.origin, "node", repeats(known), lambda row: f"node {quoted(names[row])} is there twice.")
    ends = rows_among(known, wanted)

    def unknown(row: int) -> str:
        return f"{nodes.origin.prefix.removesuffix(', row')} has no node {quoted(written[row, ends[row].argmin()])}."

    problems.rows(edges.origin, "node", ends.min(axis=1, initial=0) < 0, unknown)
    problems.raise_errors()
    return names, ends


def _edge_names(edges: Table, problems: Problems) -> np.ndarray | None:
    """Numbers that repeat count something else, such as the segments within a branch."""
    names = edges.texts("name", problems) if "name" in edges.columns else None
    return None if names is None or (np.strings.isdecimal(names).all() and repeats(*_sortable(names)).any()) else names


def _once(graph: Graph) -> Graph:
    """An adjacency list has every edge in both directions."""
    forth, back = (np.sort(graph.ends @ weights) for weights in ([len(graph.nodes), 1], [1, len(graph.nodes)]))
    is_forward = graph.ends[:, 0] <= graph.ends[:, 1]
    if is_forward.all() or not np.array_equal(forth, back):
        return graph
    graph.changes.append("Kept one of the two directions in which every edge is listed.")
    return graph.take(np.flatnonzero(is_forward))


def _unit_of(nodes: Table | None) -> float | None:
    """That which the coordinates' heading names, so that users can give places in it."""
    with suppress(ValueError):
        if nodes and "x" in nodes.headings and nodes.headings["x"].unit:
            return factor(nodes.headings["x"].unit, "m")
    return None


def read(paths: list[Path], unit: float | None, problems: Problems) -> Graph:
    edges, nodes = _edges_and_nodes(paths, problems)
    require_few(edges.count, edges.heading)
    for table in edges, nodes or edges:
        if not table.count:
            raise InputError(f"{table.heading}: there are no rows below the heading.")
    if unused := [quoted(edges.headings[key].name) for key in _OF_A_CASE if key in edges.columns]:
        advice = "To keep walls and blood of your own, name this table under [network] vessels in a case."
        problems.warn(edges.heading, f"import reads geometry alone, and not {', '.join(unused)}. {advice}")
    drop_totals(
        edges,
        ("from", "to"),
        lambda row: all(str(edges.columns[key][row]).isdecimal() for key in ("from", "to")),
        problems,
    )
    if nodes:
        drop_totals(nodes, ("node", "x"), lambda row: False, problems)
    (names, ends), sizes, points = _ends(edges, nodes, problems), _Sizes(unit or _unit_of(nodes), problems), None
    radii = either(np.c_[sizes.radius(edges, "_in"), sizes.radius(edges, "_out")], sizes.radius(edges)[:, None])
    if nodes and np.isnan(radii).any():
        radii = either(radii, sizes.radius(nodes)[ends])
    if nodes and {"x", "y"} <= set(nodes.columns):
        points = np.c_[tuple(sizes.of(nodes, key) if key in nodes.columns else np.zeros(nodes.count) for key in "xyz")]
        for key, values in zip("xyz", points.T, strict=True):
            problems.rows(nodes.origin, key, np.isnan(values), f"{key} is missing.")
    elif nodes:
        problems.warn(nodes.heading, "there are no columns x and y, so drawings use an automatic layout.")
    lengths = sizes.positive(edges, "length")
    problems.raise_errors()
    if np.isnan(radii).all():
        problems.error(
            edges.heading, "there is no radius. Give a column radius or diameter, for the edges or the nodes."
        )
    else:
        problems.rows(edges.origin, "radius", np.isnan(radii).any(axis=1), "the radius is missing.")
    if points is None and np.isnan(lengths).all():
        problems.error(edges.heading, "there is no column of lengths. Give one, or a table of the nodes' x, y and z.")
    elif points is None:
        problems.rows(edges.origin, "length", np.isnan(lengths), "the length is missing.")
    problems.raise_errors()
    graph = Graph(
        " and ".join(map(label, paths)),
        names,
        points,
        ends,
        radii,
        lengths,
        edges.origin,
        names=_edge_names(edges, problems),
        haematocrit=edges.numbers("haematocrit", problems) if "haematocrit" in edges.columns else None,
        unit=None if sizes.has_bare else sizes.unit,
    )
    return _once(graph)

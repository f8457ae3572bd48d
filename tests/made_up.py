"""One small arterial tree in mm, and a writer of it for each format of geometry."""

import shutil
from pathlib import Path

import numpy as np

# A branch's parent, its step in space, and its radius at the start and at the end.
BRANCHES = [
    (-1, (0, 40, 0), 3.0, 2.8),
    (0, (-25, 25, 5), 2.4, 2.2),
    (0, (30, 20, -5), 2.0, 2.0),
    (1, (-30, 0, 10), 1.6, 1.4),
    (1, (5, 30, 15), 1.8, 1.5),
    (2, (25, -10, 0), 1.2, 1.2),
    (2, (0, 35, -20), 1.5, 1.3),
]
STEPS, NARROWED = 16, 2
LEAVES = [3, 4, 5, 6]


def _grown():
    points, radii, parents, lines = [np.zeros(3)], [3.0], [-1], []
    for number, (parent, step, first, last) in enumerate(BRANCHES):
        line = [lines[parent][-1] if parent >= 0 else 0]
        for x in np.linspace(0, 1, STEPS + 1)[1:]:
            points.append(points[line[0]] + x * np.array(step) + [0, 0, 3 * np.sin(np.pi * x)])
            throat = 0.5 * np.exp(-(((x - 0.5) / 0.1) ** 2)) * (number == NARROWED)
            radii.append((first + x * (last - first)) * (1 - throat))
            parents.append(line[-1])
            line.append(len(points) - 1)
        lines.append(line)
    return np.round(points, 4), np.round(radii, 4), np.array(parents), lines


POINTS, RADII, PARENTS, LINES = _grown()
SEGMENTS = np.c_[PARENTS[1:], np.arange(1, len(POINTS))]
LENGTHS = np.linalg.norm(np.diff(POINTS[SEGMENTS], axis=1)[:, 0], axis=1)
TIPS = [LINES[leaf][-1] for leaf in LEAVES]


def _text(values):
    return " ".join(map(str, np.ravel(values)))


def _rows(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def _written(name, text):
    Path(name).write_text(text)
    return [name]


def _ancestry(branch):
    return [*_ancestry(BRANCHES[branch][0]), branch] if branch >= 0 else []


def swc():
    rows = [(k + 1, 3, *POINTS[k], RADII[k], PARENTS[k] + 1 or -1) for k in range(len(POINTS))]
    return _written("tree.swc", "# a made-up tree\n" + _rows(rows))


def _legacy(kind, cells, data):
    head = f"# vtk DataFile Version 3.0\na made-up tree\nASCII\nDATASET {kind}\nPOINTS {len(POINTS)} double\n"
    return _written("tree.vtk", head + _rows(POINTS) + cells + data)


def legacy_lines():
    cells = f"LINES {len(LINES)} {len(LINES) * (STEPS + 2)}\n" + _rows([len(line), *line] for line in LINES)
    data = f"POINT_DATA {len(POINTS)}\nSCALARS radius double 1\nLOOKUP_TABLE default\n{_text(RADII)}\n"
    return _legacy("POLYDATA", cells, data)


def legacy_grid():
    count = len(SEGMENTS)
    cells = f"CELLS {count} {3 * count}\n{_rows([2, *ends] for ends in SEGMENTS)}CELL_TYPES {count}\n" + "3\n" * count
    data = f"POINT_DATA {len(POINTS)}\nFIELD data 1\nDiameter 1 {len(POINTS)} double\n{_text(2 * RADII)}\n"
    return _legacy("UNSTRUCTURED_GRID", cells, data)


def legacy_binary():
    """Version 5.1, as VTK itself writes it."""
    from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkPolyDataWriter

    reader, writer = vtkPolyDataReader(), vtkPolyDataWriter()
    reader.SetFileName(legacy_lines()[0])
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName("binary.vtk")
    writer.SetFileTypeToBinary()
    writer.Write()
    return ["binary.vtk"]


def vtp(points, lines, on_points, on_lines=None):
    def arrays(named, kind="Float64", more=""):
        return "\n".join(
            f'<DataArray type="{kind}" Name="{name}" {more}format="ascii">{_text(values)}</DataArray>'
            for name, values in named.items()
        )

    cells = {"connectivity": np.concatenate(lines), "offsets": np.cumsum([len(line) for line in lines])}
    places = arrays({"Points": points}, more='NumberOfComponents="3" ')
    return _written(
        "tree.vtp",
        f"""<?xml version="1.0"?>
<VTKFile type="PolyData" version="0.1" byte_order="LittleEndian">
<PolyData><Piece NumberOfPoints="{len(points)}" NumberOfLines="{len(lines)}">
<PointData>{arrays(on_points)}</PointData>
<CellData>{arrays(on_lines or {}, "Int32")}</CellData>
<Points>{places}</Points>
<Lines>{arrays(cells, "Int64")}</Lines>
</Piece></PolyData>
</VTKFile>
""",
    )


def _with_own_points(lines, on_lines=None, jitter=0.0):
    numbers = np.concatenate(lines)
    own = np.split(np.arange(len(numbers)), np.cumsum([len(line) for line in lines])[:-1])
    points = POINTS[numbers] + np.random.default_rng(0).normal(0, jitter, (len(numbers), 3))
    return vtp(points, own, {"MaximumInscribedSphereRadius": RADII[numbers]}, on_lines)


def vmtk(way=1, jitter=0.0):
    """A line from the inlet to each outlet, with a step of length zero at every fork."""
    paths = [np.concatenate([LINES[branch] for branch in _ancestry(leaf)])[::way] for leaf in LEAVES]
    return _with_own_points(paths, jitter=jitter)


def vmtk_packed():
    """Appended, compressed and with 64-bit headers."""
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLPolyDataWriter

    reader, writer = vtkXMLPolyDataReader(), vtkXMLPolyDataWriter()
    reader.SetFileName(vmtk()[0])
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName("packed.vtp")
    writer.SetHeaderTypeToUInt64()
    writer.EncodeAppendedDataOff()
    writer.Write()
    return ["packed.vtp"]


def vmtk_split():
    """The first three steps of each daughter lie in its junction."""
    tracts, labels = [], []
    for path, leaf in enumerate(LEAVES):
        parts = [(LINES[0], 0, 0)]
        for branch in _ancestry(leaf)[1:]:
            parts += [(LINES[branch][:4], 100 + BRANCHES[branch][0], 1), (LINES[branch][3:], branch, 0)]
        tracts += [line for line, _, _ in parts]
        labels += [(path, tract, group, blank) for tract, (_, group, blank) in enumerate(parts)]
    names = "CenterlineIds", "TractIds", "GroupIds", "Blanking"
    return _with_own_points(tracts, dict(zip(names, np.transpose(labels), strict=True)))


def simvascular():
    """Two-point cells in no order, so that only the arrays tell where the inlet is."""
    random, branch = np.random.default_rng(0), np.r_[0, np.repeat(np.arange(len(LINES)), STEPS)]
    arrays = {"MaximumInscribedSphereRadius": RADII, "BranchId": branch, "Path": np.arange(len(POINTS))}
    return vtp(POINTS, list(random.permuted(random.permutation(SEGMENTS), axis=1)), arrays)


def tables():
    """As Voreen heads them."""
    nodes = _rows([("id", "pos_x", "pos_y", "pos_z", "radius"), *np.c_[range(len(POINTS)), POINTS, RADII]], ";")
    edges = _rows([("node1id", "node2id"), *SEGMENTS], ";")
    return _written("edges.csv", edges) + _written("nodes.csv", nodes.replace(".0;", ";"))


def secomb(segments, nodes, boundaries):
    """Rows of name, type, from, to, diameter, flow, haematocrit; of name, x, y, z; and of node, type, value."""
    return _written(
        "network.dat",
        "a made-up bed\n500 500 10 box dimensions in microns\n10 10 1 number of tissue points\n100. outer bound\n"
        "150. max. segment length\n3 maximum number of segments per node\n"
        f"{len(segments)} total number of segments\nSegName Type StartNode EndNode Diam Flow Hd\n{_rows(segments)}"
        f"{len(nodes)} number of nodes\nName x y z\n{_rows(nodes)}"
        f"{len(boundaries)} total number of boundary nodes\nNode Bctype Press/Flow HD\n{_rows(boundaries)}",
    )


def bed(boundaries=((1, 2, 10.0, 0.45), (6, 0, 20.0, 0.45))):
    """In um: a feed, two ways side by side, a drain, a segment that does not count, and a blind end."""
    nodes = [(1, 0, 0, 0), (2, 100, 0, 0), (3, 200, 75, 0), (4, 200, -75, 0), (5, 300, 0, 0), (6, 400, 0, 0)]
    pairs = [(1, 2, 20), (2, 3, 10), (3, 5, 10), (2, 4, 8), (4, 5, 8), (5, 6, 24), (5, 9, 6)]
    segments = [(10 * k, 5, *pair, 1.0, 0.45) for k, pair in enumerate(pairs, 1)]
    return secomb([*segments, (99, 3, 1, 6, 50, 0, 0.45)], [*nodes, (9, 300, 50, 0)], boundaries)


def rcrt(names=("a", "b", "c", "d")):
    """In CGS units, with an Rd of 10,000 times each outlet's number."""
    outlets = [f"2\n{name}\n1000\n1e-5\n{10000 * k}\n0 1333\n1 1333\n" for k, name in enumerate(names, 1)]
    return _written("rcrt.dat", "2\n" + "".join(outlets).replace("\n\n", "\n"))


def renamed(files, name):
    return [shutil.move(files[0], name)]

"""A bad file gives exit code 2, with the place and the cause, and leaves nothing behind."""

import os
import re
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings

import made_up
from made_up import bed, legacy_binary, legacy_grid, legacy_lines, swc, tables, vmtk, vmtk_packed
from mangling import EXAMPLES, mangled
from parflow.formats import native
from parflow.model import limits
from support import launch

slow = partial(pytest.param, marks=pytest.mark.slow)
CAPPED = (
    "import psutil, resource, sys; from parflow.cli.main import main; import parflow.geometry.files;"
    "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**29,) * 2);"
    "sys.exit(main(sys.argv[1:]))"
)


def replaced(pattern, new, count=1):
    return lambda data: re.sub(pattern.encode(), new.encode(), data, count=count, flags=re.M)


def cut(share):
    return lambda data: data[: int(share * len(data))]


def with_rcrt():
    return made_up.rcrt() + swc()


def damaged(write, damage):
    files = write()
    Path(files[0]).write_bytes(damage(Path(files[0]).read_bytes()))
    return files


OVERCOUNTED = [
    (bed, replaced("^8 total", "9000000000 total"), "network.dat, line 7: it counts 9,000,000,000 segments"),
    (legacy_lines, replaced("POINTS 113", "POINTS 9000000000"), "tree.vtk, line 5: POINTS counts 9,000,000,000"),
    (legacy_lines, replaced("LINES 7 126", "LINES 7 2000000000"), "line 119: LINES counts 2,000,000,000"),
    (vmtk, replaced('Points="204"', 'Points="9000000000"'), "tree.vtp, line 3: NumberOfPoints counts 9,000,000,000"),
    (with_rcrt, replaced("^2\na", "9000000000\na"), r"rcrt.dat, line \d+: it ends within outlet 1"),
    slow(legacy_lines, replaced("^17 0 1 ", "2000000000 0 1 "), "tree.vtk: .*damaged"),
    slow(vmtk, replaced(">51 102 ", ">51 9000000000 "), "tree.vtp: .*damaged"),
    slow(
        vmtk_packed, lambda data: re.sub(rb"(?s)(\n +_).{8}", rb"\1" + b"\xff" * 4 + bytes(4), data), "VTK cannot read"
    ),
]
BAD = [
    (swc, replaced(r" \S+ \S+ 112\n", ""), "tree.swc, line 114: it has 4 numbers.*cut short"),
    (swc, replaced(r" \S+( -?\d+)$", r" 0\1", 0), "tree.swc, line 3: there is no radius"),
    (swc, replaced(r" 40$", " 400"), "tree.swc, line 42: parent is 400; there is no point with that id"),
    (swc, replaced(r" 4$", " 9"), "tree.swc, line 6: parent is 9; this point is its own ancestor, a cycle"),
    (swc, replaced(r"^7 3 \S+", "7 3 NaN"), "tree.swc, line 8: x is nan; it must be a finite number"),
    (swc, replaced(r"^7 ", "6 "), "tree.swc, line 8: id is 6; so it is in line 7"),
    (swc, cut(0), "tree.swc"),
    (bed, cut(0.75), r"network.dat, line \d+: .*cut short"),
    (bed, replaced("^20 5 2 3 10", "20 5 2 33 10"), "network.dat, line 10: to is 33; there is no such node"),
    (bed, replaced("^20 5 2 3 10", "20 5 2 3 nan"), "network.dat, line 10: diameter is nan"),
    (bed, replaced("^6 0 20.0", "6 11 20.0"), "line 29: type is 11; 0 is a pressure"),
    (tables, replaced("^5;6$", "5;600"), 'edges.csv, row 7: nodes.csv has no node "600"'),
    (lambda: tables()[::-1], replaced("radius", "colour"), "edges.csv.*there is no radius"),
    (lambda: tables()[::-1], replaced("^5;0;", "5;nan;"), "nodes.csv, row 7"),
    (tables, replaced(r"(?s)\n.*", "\n"), "edges.csv, row 1: there are no rows"),
    (lambda: tables()[::-1], cut(0.5), r"edges.csv, row \d+: nodes.csv has no node"),
    (with_rcrt, cut(0.9), r"rcrt.dat, line \d+: .*cut short"),
    (legacy_lines, cut(0.8), "tree.vtk: .*cut short"),
    slow(legacy_lines, cut(0.3), "tree.vtk: .*cut short"),
    slow(legacy_lines, replaced("radius", "colour"), 'tree.vtk: there is no radius.*It has "colour"'),
    slow(legacy_lines, replaced("^0.0 2.5 ", "nan 2.5 "), "tree.vtk, (line 7: nan|point 1: .*) not .*finite"),
    slow(legacy_grid, replaced("^2 5 6$", "2 5 600"), "tree.vtk, line 5: it names point 600, but there are 113"),
    slow(legacy_binary, cut(0.5), "binary.vtk: .*cut short"),
    slow(legacy_binary, cut(0.95), "binary.vtk: .*cut short"),
    slow(vmtk, cut(0.6), "tree.vtp: VTK cannot read it: .*line"),
    slow(vmtk, replaced(">3.0 ", ">nan "), "tree.vtp, point 0: .* is nan"),
    slow(vmtk_packed, cut(0.9), "packed.vtp: .*cut short"),
]


@pytest.mark.parametrize(("write", "damage", "message"), BAD + OVERCOUNTED)
def test_a_bad_file(cli, write, damage, message):
    files, before = damaged(write, damage), os.listdir()
    assert re.search(message, cli("import", *files, "--unit", "mm", "-o", "new", code=2).err)
    assert os.listdir() == before


@pytest.mark.slow
@pytest.mark.parametrize(("write", "damage", "message"), OVERCOUNTED)
def test_a_count_beyond_the_files_size_takes_no_memory(write, damage, message):
    done = launch(0, "import", *damaged(write, damage), "--unit", "mm", code=2, program=("-c", CAPPED))
    assert re.search(message, done.stderr)


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ([], "does not name its unit, and its radii are 1 to 3. The sizes fit .*--unit mm"),
        (["--unit", "m"], "line 3: the radius would be 3 m, more than an aorta's. The sizes fit .*--unit mm"),
        (["--unit", "nm"], "too little for a red cell"),
    ],
)
def test_an_unlikely_unit(cli, unit, message):
    assert re.search(message, cli("import", *swc(), *unit, code=2).err)
    assert os.listdir() == ["tree.swc"]


@pytest.mark.parametrize("write", [swc, tables, bed, slow(legacy_grid)])
def test_too_many_segments(cli, monkeypatch, write):
    monkeypatch.setattr(limits, "SEGMENTS", 6)
    assert "the limit is 6" in cli("import", *write(), "--unit", "mm", code=2).err


def test_a_file_past_the_limit_is_not_read(cli):
    os.truncate(swc()[0], limits.GEOMETRY_BYTES + 1)
    assert re.search("tree.swc: .*limit", cli("import", "tree.swc", "--unit", "mm", code=2).err)


def test_nothing_is_replaced_without_force(cli):
    Path("network").mkdir()
    Path("network/vessels.csv").write_text("mine")
    assert "--force" in cli("import", *bed(), code=2).err
    assert Path("network/vessels.csv").read_text() == "mine"
    cli("import", *bed(), "--force")
    cli("check", "network")


def test_a_full_disk_leaves_no_new_folder_and_an_old_one_as_it_was(cli, monkeypatch):
    def fill_up(path, columns, write=native.write_csv):
        write(path, columns)
        if path.name == "nodes.csv":
            raise OSError(28, "No space left on device")

    cli("import", *bed(), "-o", "old")
    before = {path: path.read_bytes() for path in Path("old").iterdir()}
    monkeypatch.setattr(native, "write_csv", fill_up)
    for folder in "old", "new":
        assert "No space" in cli("import", *bed(), "--walls", "rigid", "-o", folder, "--force", code=None).err
    assert {path: path.read_bytes() for path in Path("old").iterdir()} == before
    assert not Path("new").exists()


def small_swc():
    rows = "1 1 0 0 0 3 -1", "2 3 0 9 0 2.5 1", "3 3 0 20 1 2.8 2", "4 3 -9 30 0 2 3", "5 3 9 30 0 1.5 3"
    Path("tree.swc").write_text("\n".join(["# five points", *rows, ""]))
    return ["tree.swc"]


def small_tables():
    Path("edges.csv").write_text("name,from,to,length,radius\na,0,1,20,3\nb,1,2,15,2\nc,1,3,,1.5\n")
    Path("nodes.csv").write_text("id,x,y,z\n0,0,0,0\n1,0,20,0\n2,9,30,0\n3,-9,30,0\n")
    return ["edges.csv", "nodes.csv"]


def small_rcrt():
    return [*made_up.rcrt("ab"), *small_swc(), "--outlets", "4", "5"]


def small_flow():
    Path("in.flow").write_text("0 -2\n0.2 -10\n0.4 -2\n0.8 -2\n")
    return ["in.flow", *small_swc()]


def rheology():
    Path("RheolParams.dat").write_text(
        "1 2 3 bifpar\n3 1.2 55 constvisc\n.4 consthd\n1 varyviscosity\n1 phaseseparation"
    )
    return ["RheolParams.dat", *bed()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [small_swc, bed, small_tables, lambda: small_tables()[::-1], small_rcrt, small_flow, rheology, legacy_grid, vmtk],
)
def test_a_mangled_file(cli, write):
    files = write()
    command = "import", *files, "--unit", "mm", "-o", "new", "--force"
    cli(*command)

    @settings(max_examples=EXAMPLES // (5 if ".vt" in files[0] else 1))
    @given(mangled(Path(files[0]).read_bytes()))
    def survives(data):
        Path(files[0]).write_bytes(data)
        assert cli(*command, code=None).code in (0, 2)

    survives()

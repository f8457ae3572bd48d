"""Every format gives the tree that was written into it."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

import made_up
import parflow
from made_up import LENGTHS, LINES, POINTS, RADII, STEPS, TIPS
from parflow.geometry.cleaning import facts_of, without_empty_steps
from parflow.geometry.readers import read_graph
from parflow.geometry.scale import in_metres
from parflow.model.problems import Problems
from support import MMHG

slow = partial(pytest.param, marks=pytest.mark.slow)


def graph_of(files):
    return without_empty_steps(in_metres(read_graph(list(map(Path, files)), 1e-3, Problems()), 1e-3))[0]


def sorted_rows(points):
    return points[np.lexsort(points.round(6).T)]


@pytest.mark.parametrize(
    "write",
    [
        made_up.swc,
        made_up.tables,
        made_up.legacy_grid,
        made_up.vmtk_split,
        made_up.simvascular,
        slow(made_up.legacy_lines),
        slow(made_up.legacy_binary),
        slow(made_up.vmtk),
        slow(made_up.vmtk_packed),
        slow(partial(made_up.vmtk, way=-1), id="from the outlets"),
        slow(lambda: made_up.renamed(made_up.swc(), "tree.txt"), id="misnamed SWC"),
        slow(lambda: made_up.renamed(made_up.vmtk(), "tree.vtk"), id="misnamed XML"),
    ],
)
def test_a_format_holds_the_tree(write):
    graph = graph_of(write())
    assert facts_of(graph).startswith(f"{len(LINES) * STEPS} segments, 5 ends, 0 loops, 1 piece;")
    assert sorted_rows(graph.points[graph.degrees() == 1]) == pytest.approx(sorted_rows(POINTS[[0, *TIPS]] / 1e3))
    assert np.sort(graph.lengths) == pytest.approx(np.sort(LENGTHS) / 1e3)
    assert np.sort(graph.radii.ravel()) == pytest.approx(np.sort(RADII[made_up.SEGMENTS].ravel()) / 1e3)
    assert not graph.points[graph.roots].any()


def test_paths_that_only_nearly_coincide_are_merged():
    graph = graph_of(made_up.vmtk(jitter=0.03))
    assert "5 ends, 0 loops, 1 piece" in facts_of(graph)
    assert graph.lengths.sum() == pytest.approx(LENGTHS.sum() / 1e3, rel=0.01)


def test_one_tree_in_three_formats_has_the_same_outlets_and_pressures(cli):
    found = []
    for write in made_up.swc, made_up.legacy_lines, made_up.vmtk:
        cli("import", *write(), "--unit", "mm", "-o", write.__name__)
        result = parflow.simulate(case := parflow.load_case(write.__name__))
        outlets = case.outlets.take(np.lexsort(case.coordinates[case.outlets.node].T))
        pressures = [result.waveform(name).pressure for name in case.vessels.name[np.argsort(case.vessels.length)]]
        found.append(np.r_[case.coordinates[outlets.node].ravel(), outlets.r1, outlets.r2, outlets.c, *pressures])
        at_inlet = result.waveform("v1", 0).pressure / MMHG
        assert (at_inlet.max(), at_inlet.min()) == pytest.approx((120, 80), abs=0.3)
    assert np.array_equal(found[0], found[1])
    assert np.array_equal(found[0], found[2])


def test_a_table_of_vessels_keeps_its_names_units_and_loops(cli):
    Path("model.txt").write_text(
        "Name\tInlet node\tOutlet node\tLength [cm]\tInlet Radius [mm]\tOutlet Radius [mm]\n"
        "Trunk I\t1\t2\t5\t4\t3.5\nTrunk II\t2\t3\t4\t3.5\t3\n=left\t3\t4\t6\t2\t2\nright\t3\t4\t7\t2\t1.5\n"
        "Tail\t4\t5\t3\t2.5\t2\n"
    )
    assert "2 ends, 1 loop, 1 piece; 250 mm in all" in cli("import", "model.txt").out
    vessels = parflow.load_case("model").vessels
    assert vessels.name.tolist() == ["Trunk I", "Trunk II", "=left", "right", "Tail"]
    assert vessels.length == pytest.approx([0.05, 0.04, 0.06, 0.07, 0.03])
    assert vessels.radius_out == pytest.approx([0.0035, 0.003, 0.002, 0.0015, 0.002])


def test_nodes_without_names_go_by_their_rows_and_an_edge_may_be_longer_than_its_chord():
    Path("n.csv").write_text("x,y,z,diameter\n0,0,0,4\n10,0,0,2\n10,10,0,1\n")
    Path("e.csv").write_text("start_node,end_node,length\n0,1,12\n1,2,\n")
    graph = graph_of(["n.csv", "e.csv"])
    assert graph.lengths == pytest.approx([0.012, 0.01])
    assert graph.radii.ravel() == pytest.approx([0.002, 0.001, 0.001, 0.0005])


def test_secombs_boundaries_give_poiseuilles_flows(cli):
    out = cli("import", *made_up.bed(), "--walls", "rigid", "--viscosity", "3 cP").out
    assert "Left out 1 segment whose type is not 4 or 5" in out
    assert "Ends: 1 without a flow or a pressure in the file are closed" in out
    result, inflow = parflow.simulate(parflow.load_case("network")), 10e-12 / 60

    def resistance(length, diameter):
        return 128 * 3e-3 * length * 1e-6 / (np.pi * (diameter * 1e-6) ** 4)

    flows = [result.waveform(name).flow[-1] / inflow for name in ("10", "20", "40", "60", "70")]
    assert flows == pytest.approx([1, 10**4 / (10**4 + 8**4), 8**4 / (10**4 + 8**4), 1, 0], abs=1e-3)
    total = resistance(100, 20) + 1 / (1 / resistance(250, 10) + 1 / resistance(250, 8)) + resistance(100, 24)
    assert result.waveform("10", 0).pressure[-1] - 20 * MMHG == pytest.approx(total * inflow, rel=1e-3)


def test_a_bed_with_flows_alone_gets_a_pressure_level(cli):
    out = cli("import", *made_up.bed([(1, 2, 10, 0.45), (6, 2, -7, 0.45), (9, 2, -3, 0.45)])).out
    assert "node 6 is held at" in out
    result = parflow.simulate(parflow.load_case("network"))
    flows = [result.waveform(name).flow[-1] * 60e12 for name in ("10", "60", "70")]
    assert flows == pytest.approx([10, 7, 3], rel=1e-3)
    assert 15 <= result.read("probes/pressure")[:, -1].min() / MMHG <= 16


def test_secombs_rheology_is_taken_from_its_file(cli):
    Path("RheolParams.dat").write_text(
        "0.964 6.98 -13.29 bifpar\n100 1e-3 nitmax\n3.0 1.2 55. constvisc,vplas,mcv\n0.4 consthd\n"
        "1 varyviscosity\n1 phaseseparation\n"
    )
    cli("import", *made_up.bed(), "RheolParams.dat")
    blood = parflow.load_case("network").blood
    assert (blood.rheology, blood.phase_separation) == ("in-vivo", True)
    assert [blood.haematocrit, 1e3 * blood.plasma_viscosity, 1e18 * blood.cell_volume] == pytest.approx([0.4, 1.2, 55])


def test_simvasculars_inflow_and_outlets_are_kept(cli):
    Path("inflow.flow").write_text("0 -2\n0.2 -10\n0.4 -2\n0.8 -2\n")
    Path("outlets.dat").write_text("d\nb\nc\na\n")
    cli("import", *made_up.vmtk(), *made_up.rcrt(), "inflow.flow", "outlets.dat", "--unit", "mm")
    case = parflow.load_case("tree")
    waveform, outlets = case.inlets[0].waveform, case.outlets
    assert (waveform.period, *waveform.values * 1e6) == pytest.approx([0.8, 2, 10, 2, 2])
    assert case.coordinates[outlets.node] == pytest.approx(POINTS[TIPS] / 1e3)
    assert outlets.r2 == pytest.approx([4e9, 2e9, 3e9, 1e9])
    assert (outlets.r1[0], outlets.c[0] * 1e10, outlets.p_out[0]) == pytest.approx((1e8, 1, 133.3))


def test_windkessels_without_an_order_need_their_ends_named(cli):
    command = "import", *made_up.swc(), *made_up.rcrt([""] * 4), "--unit", "mm"
    assert "Name all 4 ends in its order, with --outlets" in cli(*command, code=2).err
    cli(*command, "--outlets", *(tip + 1 for tip in TIPS[::-1]))
    case = parflow.load_case("tree")
    assert case.coordinates[case.outlets.node[np.argsort(-case.outlets.r2)]] == pytest.approx(POINTS[TIPS] / 1e3)

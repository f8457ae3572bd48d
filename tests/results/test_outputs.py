"""Plots and exports, read back by other people's readers."""

import csv
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTubeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

import parflow
from support import MMHG, ROOT, WINDKESSEL, fork, pulse, vessel

HOSTILE = ["=1+1", "../x", "<b>", "$\\frac{$", '_x,"y"', "-1", "../X"]


def svg_texts(path):
    """Matplotlib writes each text as a comment before its outlines."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    return " ".join(node.text for node in ElementTree.parse(path, parser).iter(ElementTree.Comment))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--vessels", "radial_R", "aortic_arch_I@0"], ["radial_R", "flow [mL/s]", "pressure [mmHg]", "A / A0"]),
        (["--kind", "loops", "--units", "si"], ["pressure [Pa]", "A / A0"]),
        (["--kind", "map", "--color", "pulse_pressure"], ["pulse pressure [mmHg]"]),
        (["--kind", "map", "--color", "rank"], ["partition for 1 rank"]),
        (["--kind", "space-time", "--vessels", "radial_L"], ["aortic_arch_I to radial_L", "distance [cm]"]),
    ],
)
def test_plot(cli, adan56, options, words):
    cli("plot", adan56.path, "-o", "plot.svg", *options)
    assert [word for word in words if word not in svg_texts("plot.svg")] == []


@pytest.mark.parametrize(("file", "mark"), [("both.png", b"\x89PNG"), ("both.pdf", b"%PDF")])
def test_results_are_overlaid(cli, file, mark):
    for wall in "elastic", "viscoelastic":
        cli("run", "carotid", "--wall", wall, "-o", f"{wall}.h5")
    cli("plot", "elastic.h5", "viscoelastic.h5", "-o", file)
    assert Path(file).read_bytes().startswith(mark)


def test_csv_pandas_and_xarray_hold_the_waveforms(cli, adan56):
    cli("export", adan56.path, "-o", "all.csv", "--units", "clinical")
    trace, site = adan56.waveform("radial_R", 1), "vessel == 'radial_R' and position == 1"
    assert pandas.read_csv("all.csv").query(site)["pressure [mmHg]"].to_numpy() == pytest.approx(trace.pressure / MMHG)
    assert np.array_equal(adan56.to_pandas().query(site).flow, trace.flow)
    assert np.array_equal(adan56.to_xarray().area.sel(vessel="radial_R", position=1), trace.area)


def test_the_last_layout_has_time_and_five_places(cli):
    places, run = [0, 0.25, 0.5, 0.75, 1], {"cells": 10, "cycles": 30, "tolerance": 0.05}
    parflow.simulate(fork(run=run), "fork.h5")
    assert "its run is repeated to sample them" in cli("export", "fork.h5", "--format", "last").out
    probed = parflow.simulate(fork(run=run, output={"positions": places}))
    expected = np.transpose([probed.read("probes/time"), *(probed.waveform("left", x).pressure for x in places)])
    assert np.loadtxt("fork_results/left_P.last") == pytest.approx(expected, rel=1e-10)


def test_places_that_cannot_be_sampled_in_good_time_are_not_made_up(cli, monkeypatch):
    monkeypatch.setattr("parflow.studies.resampling.MOST_SECONDS", 0)
    parflow.simulate(fork(), "fork.h5")
    assert "at 0.25 and 0.75, so those columns are NaN" in cli("export", "fork.h5", "--format", "last").err
    assert np.isnan(np.loadtxt("fork_results/left_Q.last")).mean(axis=0).tolist() == [0, 0, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("output", "warning"),
    [({"sample": 0.02}, "10 samples of a cycle"), ({"positions": [0, 0.4]}, "its measures are at 0.4")],
)
def test_a_report_says_what_its_samples_miss(cli, output, warning):
    parflow.simulate(fork(output=output), "fork.h5")
    assert warning in cli("report", "fork.h5").err


def test_in_a_tube_without_reflections_the_two_wave_speeds_agree_with_moens_and_korteweg(cli):
    tube = vessel("tube", 0, 1, 0.8, e_0=None, tau=None)
    parflow.simulate(
        fork(
            vessel=[tube],
            outlet=[{"node": 1, "reflection": 0}],
            inlet=[pulse(0, 1e-7)],
            blood={"viscosity": 0},
            run={"cycles": 4},
        ),
        "tube.h5",
    )
    done = cli("report", "tube.h5", "--pwv", "tube@0.5", "tube@1", "--format", "csv")
    (row,) = csv.DictReader(done.out.splitlines())
    assert "Reflections" not in done.err
    assert [float(row[f"{key} [m/s]"]) for key in ("pwv", "wave_speed")] == pytest.approx(
        [(6e4 / 2120) ** 0.5] * 2, rel=5e-3
    )


def read_vtk(path, step):
    reader = vtkHDFReader()
    reader.SetFileName(path)
    reader.UpdateInformation()
    reader.SetStep(step)
    reader.Update()
    return reader, reader.GetOutput()


def test_vtk_reads_the_network_with_its_fields(cli, adan56):
    cli("export", adan56.path, "-o", "network.vtkhdf")
    reader, grid = read_vtk("network.vtkhdf", 5)
    assert (reader.GetNumberOfSteps(), grid.GetNumberOfCells()) == (21, 77)
    assert reader.GetTimeValue() == pytest.approx(9.25)
    row = adan56.case.vessels.index("radial_R")
    cell = grid.GetCell(row)
    points = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
    pressure, places = vtk_to_numpy(grid.GetPointData().GetArray("pressure")), vtk_to_numpy(grid.GetPoints().GetData())
    assert np.array_equal(pressure[points[1:-1]], adan56.field("radial_R").pressure[5])
    assert np.linalg.norm(places[points[0]] - places[points[-1]]) == pytest.approx(adan56.case.vessels.length[row])


def test_vtks_tube_filter_takes_thinned_frames(cli, adan56):
    cli("export", adan56.path, "-o", "network.vtkhdf", "--frames", 7)
    (_, lines), tubes = read_vtk("network.vtkhdf", 2), vtkTubeFilter()
    assert vtk_to_numpy(lines.GetPointData().GetArray("flow"))[1] == adan56.read("fields/flow")[0, 6]
    tubes.SetInputData(lines)
    tubes.Update()
    assert tubes.GetOutput().GetNumberOfStrips() == 77 * tubes.GetNumberOfSides()


def test_vtk_gets_real_coordinates_where_the_case_has_them(cli):
    cli("run", ROOT / "tests/data/imports/fork.in")
    cli("export", "fork.h5", "--format", "vtkhdf")
    assert read_vtk("fork.vtkhdf", 0)[1].GetBounds() == pytest.approx([-0.03, 0.03, 0, 0, -0.13, 0])


def test_a_vessels_name_stays_text_everywhere(cli):
    vessels = [vessel(name, k, k + 1, 0.02) for k, name in enumerate(HOSTILE)]
    case = fork(vessel=vessels, outlet=[{"node": len(vessels)} | WINDKESSEL])
    assert parflow.load_case(parflow.save_case(case, "case")).vessels.name.tolist() == HOSTILE
    cli("run", "case", "-o", "inner/run.h5")
    cli("export", "inner/run.h5", "-o", "waves.csv")
    cli("report", "inner/run.h5", "--format", "csv", "-o", "report.csv")
    cli("partition", "case", "-n", 2, "-o", "ranks.csv")
    for file in "waves.csv", "report.csv", "ranks.csv", "case/vessels.csv":
        names = {row[0] for row in list(csv.reader(Path(file).read_text().splitlines()))[1:]}
        assert names == {"'" * (name[0] in "=-") + name for name in HOSTILE}
    cli("export", "inner/run.h5", "--format", "last")
    assert sorted(os.listdir("inner")) == ["run.h5", "run_results"]
    assert len({name.lower() for name in os.listdir("inner/run_results")}) == 4 * len(HOSTILE)
    cli("plot", "inner/run.h5", "-o", "plot.svg", *(f"--vessels={name}" for name in HOSTILE))
    assert "=1+1" in svg_texts("plot.svg")


@pytest.mark.parametrize("command", ["plot", "report", "export", "run"])
def test_a_file_that_is_no_result_is_refused(cli, command):
    Path("other.h5").write_text("not HDF5")
    assert "other.h5: this result file is damaged or is not HDF5" in cli(command, "other.h5", code=2).err

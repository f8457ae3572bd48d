"""parflow report, against exact answers."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import parflow
from support import ARTERY, MMHG, fork, pulse, vessel


def reported(cli, wall, inflow, outlet, length, *options, **settings):
    network = {
        "vessel": [vessel("tube", 0, 1, length, wall)],
        "inlet": [{"node": 0} | inflow],
        "outlet": [{"node": 1} | outlet],
    }
    parflow.simulate(parflow.build_case(network | settings), "tube.h5")
    return json.loads(cli("report", "tube.h5", "--format", "json", *options).out)


def test_pressures_and_the_energy_lost_in_a_slowly_inflated_wall(cli):
    inflow = {"pressure": {"harmonic": [0, 1], "amplitude": [100, 100], "phase": [0, np.pi]}, "period": 0.5}
    [row] = reported(cli, ARTERY, inflow, {"reflection": 1}, 0.01, run={"cells": 4, "cycles": 3})["vessels"]
    pressures = [row[f"{key} [mmHg]"] * MMHG for key in ("systolic", "diastolic", "mean_pressure", "pulse_pressure")]
    assert pressures == pytest.approx([200, 0, 100, 200], abs=0.2)
    # A Standard Linear Solid loses pi |p|^2 Im(-C) a cycle.
    lag, relaxed = 1j * 2 * np.pi / 0.5 * 0.01, 2 * np.pi * 0.005**2 / (6e5 * 0.1)
    compliance = relaxed * (1 + lag) / (1 + lag * 1e6 / 6e5)
    assert 1e-6 * row["wall_loss [uJ]"] == pytest.approx(-np.pi * 100**2 * compliance.imag * 0.01, rel=0.01)


def test_flow_and_shear_stress_of_poiseuille_flow(cli):
    run = {"cells": 4, "start": "periodic"}
    [row] = reported(cli, ARTERY, {"flow": 2e-6, "period": 0.1}, {"p_out": 0}, 0.05, "--units", "si", run=run)[
        "vessels"
    ]
    assert [row["mean_flow [m^3/s]"], row["peak_flow [m^3/s]"]] == pytest.approx([2e-6] * 2, rel=1e-3)
    assert row["mean_shear [Pa]"] == pytest.approx(4 * 4e-3 * 2e-6 / (np.pi * 0.005**3), rel=1e-3)


def test_the_pulse_wave_velocity_is_that_of_moens_and_korteweg(cli):
    inflow = {"flow": {"time": [0, 0.05, 0.15, 0.25, 1], "flow": [0, 0, 1e-7, 0, 0]}}
    settings = {"blood": {"viscosity": 0}, "run": {"wall": "elastic", "cycles": 2}}
    report = reported(cli, ARTERY, inflow, {"reflection": 0}, 1.0, "--pwv", "tube@0", "tube@1", **settings)
    assert report["pulse_wave_velocity"][0]["pwv [m/s]"] == pytest.approx(np.sqrt(6e5 * 0.1 / 2 / 1060), rel=5e-3)


def test_the_results_of_a_sweep_are_gathered_with_what_differs(cli, tmp_path):
    (tmp_path / "sweep.csv").write_text("blood.viscosity [mPa*s]\n2\n8 cP\n")
    for row in 1, 2:
        cli("run", "carotid", "--sweep", "sweep.csv", "--row", row, "-o", f"sweep/row-{row}.h5")
    thin, thick = csv.DictReader(cli("report", "sweep", "--format", "csv").out.splitlines())
    assert [thin["blood.viscosity"], thick["blood.viscosity"]] == ["0.002", "0.008"]
    assert float(thick["mean_shear [Pa]"]) == pytest.approx(4 * float(thin["mean_shear [Pa]"]), rel=0.02)


def test_a_wrong_name_gets_a_suggestion(cli, adan56):
    assert 'Did you mean "radial_R"' in cli("report", adan56.path, "--vessels", "radal_R", code=2).err


def test_the_pulse_wave_velocity_is_measured_from_the_inlet_behind_the_sites(cli):
    vessels = [vessel("left", "a", "c", 0.2), vessel("right", "b", "c", 0.2), vessel("out", "c", "d", 0.5)]
    network = {"vessel": vessels, "inlet": [pulse("a", period=1), pulse("b", period=1)]}
    parflow.simulate(parflow.build_case(network | {"outlet": [{"node": "d", "reflection": 0}]}), "two.h5")
    for side in "left", "right":
        cli("report", "two.h5", "--pwv", f"{side}@0", "out@1", "-o", f"{side}.json")
        [speed] = json.loads(Path(f"{side}.json").read_text())["pulse_wave_velocity"]
        assert speed["distance [m]"] == pytest.approx(0.7)


@pytest.mark.parametrize(("length", "warning"), [("--cycles=2", "not be periodic"), ("--t-end=0.5", "no whole cycle")])
def test_a_report_warns_of_a_run_that_has_not_settled(cli, length, warning):
    cli("run", "bifurcation", length)
    assert warning in cli("report", "bifurcation.h5").err


def test_a_sweep_of_vessels_and_outlets_is_gathered_too(cli):
    parflow.save_case(fork(), "fork")
    Path("sweep.csv").write_text("vessel.left.length,outlet.*.r2,inlet.flow\n0.1,1e9,1e-6\n0.2,2e9,3e-6\n")
    for row in 1, 2:
        cli("run", "fork", "--sweep", "sweep.csv", "--row", row, "-o", f"sweep/row-{row}.h5")
    last = json.loads(cli("report", "sweep", "--format", "json").out)["vessels"][-1]
    assert (last["vessel.left.length"], last["outlet.2.r2 and 1 more"]) == (0.2, 2e9)
    assert last["mean of inlet.1.flow"] == pytest.approx(3e-6)


def test_the_wave_speed_between_two_branches_is_that_of_their_walls(cli):
    elastic = {"e_0": None, "tau": None}
    vessels = [vessel("trunk", 0, 1, **elastic), vessel("fast", 1, 2, 0.3, e_inf=24e5, **elastic)]
    vessels += [vessel("slow", 1, 3, 0.6, **elastic)]
    network = {
        "vessel": vessels,
        "inlet": [pulse(0, 1e-7, 1)],
        "outlet": [{"node": n, "reflection": 0} for n in (2, 3)],
    }
    parflow.simulate(parflow.build_case(network | {"run": {"cycles": 2}}), "y.h5")
    done, slow = cli("report", "y.h5", "--pwv", "fast@1", "slow@1", "--format", "json"), np.sqrt(6e5 * 0.1 / 2 / 1060)
    [speed] = json.loads(done.out)["pulse_wave_velocity"]
    assert speed["wave_speed [m/s]"] == pytest.approx(0.9 / (0.3 / (2 * slow) + 0.6 / slow), rel=1e-3)
    assert "the unlike branches" in done.err


def test_an_export_that_has_only_si_units_says_so(cli):
    parflow.simulate(fork(), "fork.h5")
    assert "written in SI units" in cli("export", "fork.h5", "-o", "fork.vtkhdf", "--units", "clinical").err

"""Inputs on which a wrong number would look right. Pressures are in mmHg."""

import json
from pathlib import Path

import numpy as np
import pytest

import parflow
from support import FAULTS, MMHG


def result_of(name, **overrides):
    return parflow.simulate(parflow.load_case(FAULTS / name, overrides))


def inlet_pressure(result):
    return result.waveform(result.vessels[0], 0).pressure / MMHG


@pytest.mark.parametrize(
    ("name", "inlet", "outlet"),
    [("short-taper.toml", 106.17, 81.01), ("radius-step.toml", 76.76, 75.01), ("narrowing", 86.21, 84.01)],
)
def test_a_shape_gives_the_drop_that_is_integrated_along_it(name, inlet, outlet):
    result = result_of(name)
    ends = inlet_pressure(result)[-1], result.waveform(result.vessels[-1], 1).pressure[-1] / MMHG
    assert ends == pytest.approx((inlet, outlet), abs=0.02)


def test_a_period_is_the_waveforms_span():
    result = result_of("late-waveform")
    assert result.attributes["period"] == 0.8
    assert result.waveform("artery").flow.mean() == pytest.approx(5.33e-6, rel=1e-3)


def test_a_slow_drift_is_followed_to_within_the_tolerance():
    assert result_of("slow-drift.toml").waveform("artery", 1).pressure / MMHG == pytest.approx(99.0, rel=0.01)


def test_a_wall_that_cannot_hold_the_pressure_is_never_periodic(cli):
    done = cli("run", FAULTS / "no-steady-state.toml")
    assert "holds 75 mmHg at most, and the mean flow needs 99" in done.err
    assert 'never became periodic to the tolerance of 1 % in 100 cycle(s). The wall of "artery" cannot hold' in done.err
    assert "within the tolerance" not in done.out


def test_a_column_m_is_refused_with_both_its_meanings_and_the_advice_works(cli):
    assert "the number of cells or the tube law's exponent" in cli("run", FAULTS / "column-M", code=2).err
    Path("v.csv").write_text((FAULTS / "column-M/vessels.csv").read_text().replace(",M,", ",cells,"))
    pressure = result_of("column-M", **{"network.vessels": Path("v.csv").resolve()}).waveform("artery").pressure / MMHG
    assert (pressure.max(), pressure.min()) == pytest.approx((119.5, 70.5), abs=0.15)


@pytest.mark.parametrize(("sites", "speed"), [(("left leg@0", "left leg@1"), 12.5), (("aorta", "left leg"), 11.7)])
def test_a_pulse_wave_velocity_comes_with_the_walls_own(cli, sites, speed):
    """Moens and Korteweg give 10.9 m/s in 20 cm of the aorta, and 12.5 in the leg."""
    cli("run", FAULTS / "pulse-wave-velocity", "--set", "defaults.young=1600 kPa", "-o", "stiff.h5")
    done = cli("report", "stiff.h5", "--pwv", *sites, "--format", "json")
    assert json.loads(done.out)["pulse_wave_velocity"][0]["wave_speed [m/s]"] == pytest.approx(speed, rel=0.01)
    assert "Reflections" in done.err


def test_openbfs_quarter_points_are_sampled(cli):
    cli("run", FAULTS / "quarter-points/tube.yaml")
    cli("export", "tube.h5", "--format", "last")
    assert 1e6 * np.loadtxt("tube_results/tube_Q.last")[:, 4].min() == pytest.approx(-11.1, abs=0.1)


def test_openbfs_m_is_the_least_number_of_cells():
    assert result_of("openbf/few-cells.yaml", **{"run.t_end": 1e-3}).attributes["cells"] == 250


@pytest.mark.parametrize(("name", "mean"), [("taper-from-R0", 105.9), ("outlet-word", 90.8), ("reversed-outlet", 74.6)])
def test_an_openbf_file_gives_its_mean_pressure(name, mean):
    result = result_of(f"openbf/{name}.yaml")
    assert inlet_pressure(result).mean() == pytest.approx(mean, rel=2e-3)
    assert abs(result.waveform(result.vessels[-1]).flow.mean()) == pytest.approx(
        6e-6 / len(result.case.outlets), rel=1e-3
    )


def test_an_inflow_that_does_not_repeat_starts_from_rest():
    assert inlet_pressure(result_of("svonedsolver/ramp.in"))[-1] == pytest.approx(30.4, abs=0.1)


def test_svonedsolvers_run_lasts_its_steps_whichever_boundary_beats():
    assert result_of("svonedsolver/run-length.in").attributes["end_time"] == pytest.approx(8)


def test_a_mean_over_part_of_a_cycle_says_so(cli):
    for command in ("run", FAULTS / "svonedsolver/part-cycle.in"), ("report", "part-cycle.h5"):
        assert cli(*command).err.count("holds no whole cycle") == 1

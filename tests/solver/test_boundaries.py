"""Inlets, outlets and conservation, against exact answers."""

import numpy as np
import pytest

import parflow
from parflow.model import division
from parflow.verification.tools import volumes
from support import ARTERY, VEIN, WINDKESSEL, menagerie, pulse, rms, tube, vessel

ELASTIC = ARTERY | {"e_0": None, "tau": None}


@pytest.fixture(params=["cells", "links"])
def either(request, monkeypatch):
    """A test that takes this runs on cells, and again with every vessel in links."""
    if request.param == "links":
        monkeypatch.setattr(division, "LEAST_CELLS", np.inf)


@pytest.mark.parametrize("wall", [ARTERY, VEIN])
@pytest.mark.parametrize(("quantity", "size"), [("flow", 1e-6), ("pressure", 200.0), ("velocity", 0.01)])
@pytest.mark.usefixtures("either")
def test_an_inlet_holds_what_it_is_given(quantity, size, wall):
    wave = {"harmonic": [0, 1], "amplitude": [size, -size], "phase": [0, 0]}
    trace = tube({quantity: wave, "period": 1}, {"r1": 1e8}, wall, run={"cycles": 1}).waveform("tube", 0)
    held = {"flow": trace.flow, "pressure": trace.pressure, "velocity": trace.flow / trace.area}[quantity]
    assert held == pytest.approx(size * (1 - np.cos(2 * np.pi * trace.time)), abs=1e-4 * size)


@pytest.mark.usefixtures("either")
def test_a_windkessel_has_its_impedance():
    trace = tube(pulse(0, period=0.5), WINDKESSEL | {"p_out": 700}, run={"cycles": 30}).waveform("tube", 1)
    pressure, flow = np.fft.rfft(trace.pressure - 700)[:2], np.fft.rfft(trace.flow)[:2]
    omega = np.array([0, 2 * np.pi / 0.5])
    assert pressure / flow == pytest.approx(1e8 + 1e9 / (1 + 1j * omega * 1e9 * 1e-10), rel=2e-3)


@pytest.mark.usefixtures("either")
def test_a_resistance_and_a_fixed_pressure_hold_at_all_times():
    trace = tube(pulse(0), {"r1": 2e8, "p_out": 300}).waveform("tube", 1)
    assert trace.pressure == pytest.approx(300 + 2e8 * trace.flow, rel=1e-9)
    assert tube(pulse(0), {"p_out": 300}).waveform("tube", 1).pressure == pytest.approx(300, rel=1e-9)


@pytest.mark.parametrize("reflection", [-0.5, 0.0, 0.3, 1.0])
@pytest.mark.usefixtures("either")
def test_a_small_pulse_comes_back_times_the_reflection_coefficient(reflection):
    speed = np.sqrt(6e5 * 0.1 / 2 / 1060)
    time = np.linspace(0, 0.04, 81)
    inflow = {"time": [*time, 1], "flow": [*(1e-9 * np.sin(np.pi * time / 0.04) ** 2), 0]}
    run = {"dt": 3e-4, "t_end": 2.2 / speed}
    trace = tube({"flow": inflow}, {"reflection": reflection}, ELASTIC, 1.0, blood={"viscosity": 0}, run=run)
    trace = trace.waveform("tube", 0.5)
    is_echo = trace.time > 1.2 / speed
    assert trace.pressure[is_echo].sum() / trace.pressure[~is_echo].sum() == pytest.approx(reflection, abs=1e-3)


@pytest.mark.parametrize("profile", [2, 9])
def test_steady_flow_loses_pressure_as_its_velocity_profile_says(profile):
    wall = ELASTIC | {"e_inf": 6e7, "profile": profile}
    result = tube({"flow": 1e-6, "period": 0.2}, {"r1": 7e8}, wall, run={"cells": 10, "start": "periodic"})
    drop = result.waveform("tube", 0).pressure[-1] - result.waveform("tube", 1).pressure[-1]
    assert drop == pytest.approx(2 * (profile + 2) * 4e-3 * 0.1 * 1e-6 / (np.pi * 0.005**4), rel=2e-3)


def test_a_junction_keeps_mass_and_total_pressure():
    result = parflow.simulate(menagerie(run={"dx": 0.002, "cycles": 3}))
    ends = [("feed", 1), ("pressed", 0), ("driven", 1), ("twin A", 0), ("twin B", 1)]
    traces = [result.waveform(*end) for end in ends]
    inflows = [trace.flow * (2 * side - 1) for trace, (_, side) in zip(traces, ends, strict=True)]
    heads = np.array([trace.pressure + 530 * (trace.flow / trace.area) ** 2 for trace in traces])
    assert abs(sum(inflows)).max() < 1e-12 * abs(np.array(inflows)).max()
    assert np.ptp(heads, axis=0).max() < 1e-4 * heads.max()  # samples are interpolated in time


def test_the_volume_balance_closes_with_taper_and_unlike_vessels():
    case = menagerie(
        inlet=[{"node": "flow", "flow": {"time": [0, 0.3], "flow": [0, 4e-6]}}],
        outlet=[{"node": node, "reflection": 1} for node in ("pressure", "velocity", "rcr", "r", "p", "echo")],
        run={"dx": 0.005, "t_end": 0.3},
        output={"fields": 0.3},
    )
    before, after = volumes(parflow.simulate(case))
    assert abs(after - before - 4e-6 * 0.3 / 2) < 1e-13 * before


def test_a_ring_carries_a_wave_round_and_keeps_its_volume():
    speed, x = np.sqrt(6e5 * 0.1 / 2 / 1060), np.linspace(0, 1, 401)
    settings = {"blood": {"viscosity": 0}, "run": {"cells": 200, "t_end": 1 / speed}, "output": {"fields": 1 / speed}}
    case = parflow.build_case({"vessel": [vessel("ring", 0, 0, 1.0, ELASTIC)]} | settings)
    case.set_profile("ring", x, initial_pressure=np.sin(2 * np.pi * x))
    field = parflow.simulate(case).field("ring")
    assert rms(field.pressure[-1] - field.pressure[0]) < 3e-3
    assert field.area[-1].sum() == pytest.approx(field.area[0].sum(), rel=1e-14)


def test_flow_that_is_supercritical_inside_a_vessel_keeps_running():
    closed = [{"node": node, "reflection": 1} for node in (0, 1)]
    settings = {"run": {"cells": 400, "t_end": 0.02}, "output": {"fields": 0.02}}
    case = parflow.build_case({"vessel": [vessel("tube", 0, 1, 1.0, ELASTIC)], "outlet": closed} | settings)
    area = np.pi * 0.005**2
    case.set_profile("tube", [0, 0.5, 0.5, 1], initial_area=[2 * area, 2 * area, 0.1 * area, 0.1 * area])
    field = parflow.simulate(case).field("tube")
    speed = np.sqrt(6e5 * 0.1 / 2 / 1060) * (field.area[-1] / area) ** 0.25
    assert (field.flow[-1] / field.area[-1] / speed).max() > 1.2


@pytest.mark.parametrize("rise", [0.001, 0.005])
@pytest.mark.parametrize("onset", np.linspace(0.05, 0.0555, 6))
def test_a_sudden_pressure_in_a_calm_vein_does_not_outrun_the_time_step(rise, onset):
    inflow = {"pressure": {"time": [0, onset, onset + rise, 1], "pressure": [0, 0, 4000, 4000]}}
    usual, cautious = (
        tube(
            inflow, {"reflection": 0}, VEIN, 0.2, run={"t_end": 0.08, "dx": 0.0025, "cfl": cfl}, output={"fields": 1e-4}
        )
        for cfl in (0.9, 0.1)
    )
    pressure = usual.read("fields/pressure")
    assert pressure.max() == pytest.approx(cautious.read("fields/pressure").max(), rel=0.05)
    assert pressure[10:].max() == pytest.approx(4000, rel=0.01)  # clear of the end cell, whose slope is not limited

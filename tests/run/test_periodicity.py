"""A tolerance bounds the distance to the periodic state, and a run that cannot get there says why."""

import re

import numpy as np
import pytest

import parflow
from support import WINDKESSEL, fork, pulse, rms, vessel


def beat(quantity, mean, amplitude, period=0.5):
    return {
        "node": 0,
        "period": period,
        quantity: {"harmonic": [0, 1], "amplitude": [mean, amplitude], "phase": [0, 0]},
    }


SLOW = {
    "inertia": ([vessel("a", 0, 1, 0.3, radius=0.008)], beat("pressure", 1005, 5), [{"node": 1, "p_out": 1e3}]),
    "a capacitor behind a set pressure": (
        [vessel("a", 0, 1)],
        beat("pressure", 1e4, 2e3),
        [{"node": 1, "r1": 1e9, "r2": 5e9, "c": 1e-8}],
    ),
    "no mean flow": (
        [vessel("a", 0, 1, p_ext=1e4)],
        beat("flow", 0, 2e-5),
        [{"node": 1, "r1": 1e8, "r2": 1e9, "c": 8e-9, "p_out": 9e3}],
    ),
    "a slow outlet beside a fast one": (
        [vessel("a", 0, 1), vessel("b", 1, 2), vessel("c", 1, 3)],
        beat("flow", 1e-5, 1e-5),
        [{"node": 2} | WINDKESSEL, {"node": 3, "r1": 5e9, "r2": 2e10, "c": 2e-9}],
    ),
}


@pytest.mark.parametrize("start", ["rest", "periodic"])
@pytest.mark.parametrize("name", SLOW)
def test_a_run_stops_within_its_tolerance_of_a_very_long_one(name, start):
    def run(**length):
        vessels, inlet, outlets = SLOW[name]
        settings = {"run": {"dt": 5e-3, "start": start} | length, "output": {"positions": [0.5]}}
        return parflow.simulate(parflow.build_case({"vessel": vessels, "inlet": [inlet], "outlet": outlets} | settings))

    stopped, settled = run(cycles=250, tolerance=5e-3), run(cycles=250)
    (p, q), (pressure, flow) = (
        [one.read(f"probes/{key}") for key in ("pressure", "flow")] for one in (stopped, settled)
    )
    distance = max((rms(p - pressure, 1) / rms(pressure, 1)).max(), rms(q - flow, 1).max() / rms(flow, 1).max())
    assert stopped.attributes["cycles"] < 150
    assert distance <= 5e-3
    assert start == "periodic" or distance > 1e-3  # and it did not go on for long without need


@pytest.mark.parametrize("cycles", [2, 3, 4])
def test_the_first_cycles_count_the_inertia_of_a_vessel_as_inflated(cycles):
    def run(cycles):
        network = {"vessel": [vessel("a", 0, 1, 0.3, radius=0.012)], "outlet": [{"node": 1, "p_out": 1e4}]}
        settings = {"run": {"dt": 2e-3, "start": "periodic", "cycles": cycles}, "output": {"positions": [0.5]}}
        return parflow.simulate(parflow.build_case(network | settings | {"inlet": [beat("pressure", 10005, 5)]}))

    early, flow = run(cycles), run(200).waveform("a").flow
    assert early.attributes["periodic_distance"] >= rms(early.waveform("a").flow - flow) / rms(flow)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"outlet": [{"node": node, "reflection": 1} for node in (2, 3)]}, "No outlet balances the inflow.* 5 mL/s"),
        ({"inlet": [pulse(0), pulse(3, period=0.17)], "outlet": [{"node": 2} | WINDKESSEL]}, "periods do not fit"),
        ({"inlet": [{"node": 0, "flow": 1e-6}], "run": {"t_end": 0.1, "tolerance": 0.01}}, "no inlet has a period"),
    ],
)
def test_a_run_that_cannot_become_periodic_says_why(settings, reason):
    with pytest.warns(parflow.CaseWarning, match=f"never became periodic.*{reason}"):
        parflow.simulate(fork(**{"run": {"cells": 4, "cycles": 6, "tolerance": 0.01}} | settings))


def test_the_advised_number_of_cycles_is_about_enough(cli):
    arguments = "run", "bifurcation", "--force", "--set", "run.tolerance=1e-4", "--cycles"
    more = int(re.search(r"Allow about (\d+) more", cli(*arguments, 6).err)[1])
    assert cli(*arguments, 40).err == ""
    assert parflow.open_result("bifurcation.h5").attributes["cycles"] == pytest.approx(6 + more, abs=1)


@pytest.mark.parametrize("start", [3.2, 0.35, -0.1, 1.7e9])
def test_a_waveform_is_the_same_wherever_its_clock_starts(start):
    time = np.array([0, 0.125, 0.25, 0.75])
    waveform = fork(inlet=[{"node": 0, "flow": {"time": start + time, "flow": [0, 1e-5, 0, 0]}}]).inlets[0].waveform
    assert (waveform.period, waveform.time.tolist()) == (0.75, time.tolist())


def test_rows_that_only_lack_the_one_at_zero_end_on_the_period_and_say_so():
    with pytest.warns(parflow.CaseWarning, match="It is taken as 0.8 s"):
        case = fork(inlet=[{"node": 0, "flow": {"time": [0.2, 0.4, 0.6, 0.8], "flow": [1e-5, 2e-6, 1e-6, 0]}}])
    assert case.inlets[0].waveform.period == 0.8


def test_times_within_a_given_period_keep_their_phase():
    case = fork(inlet=[{"node": 0, "period": 1, "flow": {"time": [0.3, 0.4, 0.5], "flow": [0, 1e-5, 0]}}])
    assert case.inlets[0].waveform(np.array([0.1, 0.4])).tolist() == [0, 1e-5]

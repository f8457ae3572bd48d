"""What is recorded, when a run stops, and how it starts."""

import h5py
import numpy as np
import pytest

import parflow
from support import assert_same_waveforms, fork, pulse, rms


@pytest.mark.parametrize("name", ["bifurcation", "adan56"])
def test_the_third_cycle_of_a_periodic_start_is_the_fortieth_from_rest(name):
    estimated = parflow.simulate(parflow.load_case(name, {"run.start": "periodic", "run.cycles": 3}))
    settled = parflow.simulate(parflow.load_case(name, {"run.cycles": 40}))
    assert rms(estimated.read("probes/pressure") / settled.read("probes/pressure") - 1, axis=1).max() < 1e-3


def test_a_tolerance_stops_at_the_first_periodic_cycle():
    result = parflow.simulate(parflow.load_case("bifurcation", {"run.tolerance": 1e-3, "run.cycles": 100}))
    cycles = result.attributes["cycles"]
    before, same = (parflow.simulate(parflow.load_case("bifurcation", {"run.cycles": n})) for n in (cycles - 1, cycles))
    assert result.attributes["periodic_distance"] <= 1e-3 < before.attributes["periodic_distance"]
    assert_same_waveforms(result, same)


def test_a_run_says_so_if_it_never_became_periodic(cli):
    assert "never became periodic" in cli("run", "bifurcation", "--cycles", 2, "--set", "run.tolerance=1e-6").err


@pytest.mark.parametrize(("kept", "first", "count"), [(1, 0.6, 200), (2, 0.4, 400), ("all", 0, 800), (9, 0, 800)])
def test_the_last_cycles_are_kept_without_their_end(kept, first, count):
    time = parflow.simulate(fork(run={"cells": 4, "cycles": 4}, output={"cycles": kept})).read("probes/time")
    assert time == pytest.approx(first + 1e-3 * np.arange(count), abs=1e-12)


def test_what_is_recorded_does_not_change_the_solution():
    plain = parflow.simulate(fork())
    other = parflow.simulate(
        fork(output={"probes": ["right"], "positions": [0.25, 0.5], "sample": 0.002, "fields": 0.01})
    )
    assert np.array_equal(other.waveform("right").pressure, plain.waveform("right").pressure[::2])
    with pytest.raises(parflow.InputError, match="was not probed"):
        other.waveform("left")


def test_the_result_file_has_the_stated_layout():
    parflow.simulate(fork(output={"fields": 0.1}), "fork.h5")
    with h5py.File("fork.h5") as file:
        assert file["vessels/name"].asstr()[()].tolist() == ["parent", "left", "right"]
        assert file["probes/vessel"][()].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
        assert file["probes/position"][()].tolist() == [0, 0.5, 1] * 3
        for name, units in ("pressure", "Pa"), ("flow", "m^3/s"), ("area", "m^2"):
            assert (file[f"probes/{name}"].shape, file[f"probes/{name}"].attrs["units"]) == ((9, 200), units)
            assert file[f"fields/{name}"].shape == (30, 3)
        assert (
            file.visititems(lambda name, item: name if hasattr(item, "shape") and "units" not in item.attrs else None)
            is None
        )
        stated = {"format": "parflow-result", "version": 1, "complete": True, "cells": 30, "ranks": 1, "cycles": 2}
        assert {key: file.attrs[key] for key in stated} == stated
        assert min(file.attrs[key] for key in ("steps", "periodic_error", "solve_seconds")) > 0


@pytest.mark.parametrize("period", [0.2, 0.3, 0.7])
def test_after_an_early_stop_the_fields_have_the_end_and_the_probes_do_not(period):
    output = {"cycles": "all", "fields": 0.05, "sample": 0.01}
    run = {"cells": 4, "cycles": 12, "tolerance": 0.02}
    result = parflow.simulate(fork(inlet=[pulse(0, period=period)], run=run, output=output))
    end = result.attributes["end_time"]
    assert end < 11.5 * period
    assert [result.read("fields/time")[-1], result.read("probes/time")[-1]] == pytest.approx([end, end - 0.01])

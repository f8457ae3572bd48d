"""The third-order reconstruction, alone and in a run."""

import numpy as np
import pytest
from numba import njit

import parflow
from parflow.kernels.layout import BLOCK, allocate, place_of
from parflow.kernels.parabola import rises, second_difference
from parflow.simd.lanes import LANES, store
from support import ARTERY, VEIN, tube, vessel

MARGIN = 8


@njit
def _fill(blocks, values, lower, upper, count):
    curvatures = np.full(len(values), np.nan)
    for i in range(MARGIN, MARGIN + count, LANES):
        store(curvatures, i, second_difference(values, i, place_of(blocks[0], i)))
    for i in range(MARGIN, MARGIN + count, LANES):
        down, up = rises(values, curvatures, i, place_of(blocks[0], i), False)
        store(lower, i, down)
        store(upper, i, up)


def faces(averages):
    """At the lower and the upper face of each cell of one vessel. What lies beyond it must not count."""
    count, blocks = len(averages), allocate(1, BLOCK)
    own, (values, lower, upper) = slice(MARGIN, MARGIN + count), np.full((3, 200), np.nan)
    values[own], blocks["is_first"], blocks["is_long"] = averages, -1, -(count > 3)
    blocks["is_first"][0, own][1:] = 0
    _fill(blocks, values, lower, upper, count)
    return averages - lower[own], averages + upper[own]


@pytest.mark.parametrize("peak", np.linspace(-1, 9, 21))
def test_a_parabola_is_exact_wherever_its_extremum_lies(peak):
    x = np.arange(9.0) - peak
    lower, upper = faces(np.diff(x**3) / 3)
    assert np.r_[lower[:-1], upper[1:]] == pytest.approx(np.r_[x[:-2], x[2:]] ** 2, abs=1e-12)


def test_the_error_of_a_sine_falls_at_third_order():
    def error(count):
        x = np.linspace(0, 7, count + 1)
        return abs(faces(np.diff(np.sin(x)) / np.diff(x))[1] - np.cos(x[1:]))[1:].max()

    assert np.log2(error(80) / error(160)) > 2.8


@pytest.mark.parametrize("count", [3, 4, 5, 8])
def test_a_front_makes_no_new_extremum_wherever_it_lies(count):
    for place in range(1, count):
        values = np.array(faces(1.0 * (np.arange(count) >= place)))
        assert values.min() == 0 and values.max() == 1


@pytest.mark.parametrize(("wall", "pressure"), [(VEIN, 4000), (ARTERY | {"e_0": None, "tau": None}, 10)])
@pytest.mark.parametrize(("mesh", "most"), [({}, 1.02), ({"dx": 0.0025, "limiter": "third-order"}, 1.1)])
def test_a_sudden_pressure_hardly_overshoots_even_in_the_end_cell(wall, pressure, mesh, most):
    """With minmod at 2.5 mm, the vein's end cell overshoots by 37 %."""
    inflow = {"pressure": {"time": [0, 0.01, 0.011, 1], "pressure": [0, 0, pressure, pressure]}}
    run = {"t_end": 0.03} | mesh
    found = tube(inflow, {"reflection": 0}, wall, 0.2, run=run, output={"fields": 1e-4}).read("fields/pressure")
    assert pressure <= found.max() < most * pressure


@pytest.mark.parametrize("cells", [2, 3, 4, 5, 8, 30])
def test_without_friction_no_wave_grows_at_the_default_cfl(cells):
    settings = {"run": {"cells": cells, "limiter": "third-order", "t_end": 30}, "output": {"sample": 0.01}}
    ring = [vessel(name, k, (k + 1) % 3, 0.01 * cells, e_0=None, tau=None) for k, name in enumerate("abc")]
    case = parflow.build_case({"blood": {"viscosity": 0}, "vessel": ring} | settings)
    case.set_profile("a", [0, 0.5, 1], initial_pressure=[0, 1, 0])
    swing = np.ptp(parflow.simulate(case).read("probes/flow").reshape(9, 10, -1), axis=2).max(axis=0)
    assert swing[-1] < max(swing[1], 1e-9 * swing[0]) < swing[0]

"""Links against exact answers, and against cells."""

import numpy as np
import pytest

import parflow
from parflow.circuits import ordering
from parflow.verification.tools import volumes
from support import ARTERY, MMHG, VEIN, WINDKESSEL, assert_same_waveforms, fork, pulse, rms, tangle, tube, vessel

RIGID = {"radius": 0.002, "young": "rigid"}


def test_a_rigid_cone_has_its_resistance_inertance_and_bernoullis_drop():
    a, b, length, omega = 0.003, 0.001, 0.5, 2 * np.pi / 0.2
    result = tube(pulse(0), {"p_out": 100}, RIGID | {"radius": None, "radius_in": a, "radius_out": b}, length)
    time, pressure, flow, area = result.waveform("tube", 0)
    resistance = 8 * 4e-3 * length * (a * a + a * b + b * b) / (3 * np.pi * (a * b) ** 3)
    inertial = 1060 * length / (np.pi * a * b) * 5e-6 * omega * np.sin(omega * time)
    exact = 100 + resistance * flow + inertial + 530 * (flow / np.pi) ** 2 * (b**-4 - a**-4)
    assert pressure == pytest.approx(exact, abs=1e-4 * exact.max())
    assert area == pytest.approx(np.pi * a * a, rel=1e-14)
    assert result.attributes["cells"] == 0


def test_a_rigid_vessel_takes_up_a_steady_flow_at_once():
    trace = tube({"flow": 1e-6}, {"r1": 1e8}, RIGID, run={"t_end": 1}).waveform("tube", 0)
    assert trace.pressure[1:] == pytest.approx(1e-6 * (1e8 + 8 * 4e-3 * 0.1 / (np.pi * 0.002**4)), rel=1e-6)


@pytest.mark.parametrize("column", ["e_inf", "initial_area"])
def test_a_profile_that_a_rigid_vessel_cannot_follow_is_refused(column):
    case = tangle(side=2)
    case.set_profile("pipe", 0, **{column: 1.0})
    with pytest.raises(parflow.InputError, match=f"rigid, so it cannot have a profile of {column}"):
        parflow.simulate(case)


@pytest.mark.parametrize("word", ["rigid", "Rigid", "inf", np.inf])
def test_a_rigid_vessel_is_one_link_and_stays_rigid_in_every_file(word):
    case = fork(vessel=[vessel("parent", 0, 1), vessel("left", 1, 2, 2, e_inf=word), vessel("right", 1, 3)])
    result = parflow.simulate(case, "out.h5")
    assert result.attributes["links"] == 1
    for source in "out.h5", parflow.save_case(case, "saved"):
        assert_same_waveforms(parflow.simulate(parflow.load_case(source)), result)


@pytest.mark.parametrize(
    ("outlet", "run", "message"),
    [
        ({"reflection": 1}, {}, "all rigid, and nothing sets the pressure"),
        ({"reflection": 0}, {}, "no waves to reflect"),
        ({"reflection": -1}, {}, "no waves to reflect"),
        ({"r1": 1e8}, {"short_vessels": "cells"}, "a rigid vessel cannot have cells"),
    ],
)
def test_what_a_rigid_vessel_cannot_do_is_refused(outlet, run, message):
    with pytest.raises(parflow.InputError, match=message):
        tube(pulse(0), outlet, RIGID, run=run)


@pytest.mark.parametrize("wall", [ARTERY, VEIN, ARTERY | {"kind": "olufsen"}, ARTERY | {"m": 1.3, "n": -0.7}])
def test_links_and_cells_agree_on_a_large_pulse_under_every_tube_law(wall):
    vessels = [vessel(f"v{k}", k, k + 1, 0.004, wall) for k in range(25)]
    network = {"vessel": vessels, "inlet": [pulse(0, 1e-5)], "outlet": [{"node": 25} | WINDKESSEL]}
    links, cells = (
        parflow.simulate(parflow.build_case(network | {"run": run | {"cycles": 1}}))
        for run in ({"dx": 0.005, "limiter": "third-order"}, {"cells": 4, "limiter": "mc"})
    )
    assert links.attributes["cells"] == 0
    assert np.ptp(cells.read("probes/area")) > 0.05 * cells.read("probes/area").min()
    for name in "probes/pressure", "probes/flow", "probes/area":
        assert rms(links.read(name) - cells.read(name), 1).max() < 3e-3 * np.ptp(cells.read(name)), name


def test_a_kept_factor_gives_what_a_fresh_one_does(monkeypatch):
    kept = parflow.simulate(tangle())
    monkeypatch.setattr(ordering, "_PER_NODE", np.inf)
    fresh = parflow.simulate(tangle())
    for name in "probes/pressure", "probes/flow":
        assert 0 < abs(kept.read(name) - fresh.read(name)).max() < 1e-3 * abs(fresh.read(name)).max()


def test_volume_is_conserved_with_a_kept_factor():
    closed = [{"node": node, "reflection": 1} for node in ("rcr", "r", "p", "echo", "pressure", "velocity")]
    ramp = {"node": "flow", "flow": {"time": [0, 0.1], "flow": [0, 4e-6]}}
    result = parflow.simulate(tangle(inlet=[ramp], outlet=closed, run={"dt": 4e-4, "cycles": 1}))
    volume = volumes(result)
    assert volume[-1] - volume[0] == pytest.approx(2e-7, abs=1e-13 * volume[0])


def test_mass_and_total_pressure_are_kept_where_cells_and_links_meet():
    result = parflow.simulate(tangle(output={"sample": 4e-4}))
    ends = [result.waveform(*site) for site in (("trunk", 1), ("loop out", 0), ("loop back", 1))]
    assert ends[0].flow + ends[2].flow == pytest.approx(ends[1].flow, abs=1e-9 * ends[0].flow.max())
    heads = np.array([end.pressure + 530 * (end.flow / end.area) ** 2 for end in ends])
    assert np.ptp(heads, axis=0).max() < 1e-6 * heads.max()


def test_links_at_rest_stay_at_rest():
    outlets = [{"node": node, "r1": 1e8, "p_out": 2000} for node in ("rcr", "r", "p", "echo", "velocity", "flow")]
    case = tangle(inlet=[{"node": "pressure", "pressure": 2000}], outlet=outlets, run={"t_end": 0.02})
    for name in case.vessels.name:
        case.set_profile(name, 0, initial_pressure=2000)
    result = parflow.simulate(case)
    assert abs(result.read("fields/flow") / result.read("fields/area")).max() < 1e-12


@pytest.mark.parametrize(("wall", "pressure"), [(ARTERY, 90 * MMHG), (VEIN, 7 * MMHG)])
@pytest.mark.parametrize("length", [2e-5, 2e-4, 2e-3])
def test_a_sudden_pressure_on_a_link_settles_to_its_flow(wall, pressure, length):
    result = tube({"pressure": pressure}, {"r1": 1e9}, wall, length, run={"t_end": 0.3})
    assert result.waveform("tube").flow[-1] == pytest.approx(pressure / 1e9, rel=1e-3)


def test_every_output_treats_a_link_as_any_vessel(cli):
    result = parflow.simulate(tangle(side=2), "out.h5")
    field, links = result.field("cone"), result.read("vessels/links")
    assert field.area.shape == (len(field.time), links[result.case.vessels.index("cone")])
    assert np.sqrt(field.area[0] / np.pi) == pytest.approx(0.001 * (1 + field.position), rel=0.02)
    assert np.bincount(result.read("fields/vessel"), result.read("fields/width")) == pytest.approx(1)
    assert links.sum() == result.attributes["links"]
    assert f"{links.sum()} links" in cli("check", "out.h5").out
    assert "nan" not in cli("report", "out.h5", "--vessels", "cone", "pipe").out
    for kind in "waveforms", "loops", "map", "space-time":
        assert "wrote" in cli("plot", "out.h5", "--kind", kind, "--vessels", "pipe").out
    for kind in "csv", "last", "vtkhdf":
        assert "wrote" in cli("export", "out.h5", "--format", kind).out

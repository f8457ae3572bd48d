"""Critical flow at outlets, junctions and links. `parflow verify choking` has the exact limit from rest."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import parflow
from parflow.verification.choking import DENSITY, RADIUS, STIFFNESS, WALL, critical_flow, wave_speed
from support import MMHG, tube, vessel

AREA = np.pi * RADIUS**2


def steady_choked_flow(length):
    """From p = 0: (c^2 - u^2) dA/dx = -kappa q / A, and the exit is where u = c."""

    def reach(last):
        flow, kappa = critical_flow(last), 8 * np.pi * 4e-3 / DENSITY
        slack = quad(lambda alpha: (wave_speed(alpha) ** 2 - (flow / (AREA * alpha)) ** 2) * alpha, last, 1)[0]
        return AREA**2 * slack / (kappa * flow)

    return critical_flow(brentq(lambda last: reach(last) - length, 0.3, 0.999))


@pytest.mark.parametrize(("length", "links"), [(0.15, False), (0.002, True)])
def test_more_suction_draws_no_more_than_the_steady_limit(monkeypatch, length, links):
    monkeypatch.setattr("parflow.model.division.SHORTEST_SUCKED", np.inf)
    for suction in -5, -50:
        result = tube({"pressure": 0}, {"p_out": suction * MMHG}, WALL, length, run={"t_end": 1 if links else 6})
        assert (result.attributes["links"] > 0) == links
        assert result.waveform("tube", 1).flow[-1] == pytest.approx(steady_choked_flow(length), rel=5e-3)


def test_flow_that_arrives_faster_than_its_waves_leaves_as_it_is():
    ends = {"inlet": [{"node": 0, "pressure": 0}], "outlet": [{"node": 1, "p_out": -10}], "blood": {"viscosity": 0}}
    case = parflow.build_case(ends | {"vessel": [vessel("jet", 0, 1, 0.5, WALL)], "run": {"t_end": 0.1}})
    case.set_profile("jet", 0, initial_flow=2 * critical_flow(1.0))
    trace = parflow.simulate(case).waveform("jet", 1)
    assert trace.flow == pytest.approx(2 * critical_flow(1.0), rel=1e-9)
    assert trace.area == pytest.approx(AREA, rel=1e-9)


def test_a_collapsed_vein_refills_at_the_critical_flow_of_its_entrance():
    ends = {"inlet": [{"node": 0, "flow": 0}], "outlet": [{"node": 1, "p_out": 0}], "blood": {"viscosity": 0}}
    case = parflow.build_case(ends | {"vessel": [vessel("vein", 0, 1, 0.5, WALL)], "run": {"t_end": 0.1}})
    case.set_profile("vein", 0, initial_pressure=STIFFNESS * (0.1**10 - 0.1**-1.5))
    assert parflow.simulate(case).waveform("vein", 1).flow[-1] == pytest.approx(
        -critical_flow(1.0), rel=0.02
    )  # a sonic point converges slowly


def test_a_link_before_a_sucked_outlet_does_not_block_its_vein(monkeypatch):
    monkeypatch.setattr("parflow.model.division.SHORTEST_SUCKED", np.inf)

    def pressure(run):
        vessels = [vessel("long", 0, 1, 0.05, WALL), vessel("short", 1, 2, 0.002, WALL)]
        ends = {"inlet": [{"node": 0, "flow": 8e-6}], "outlet": [{"node": 2, "p_out": -20 * MMHG}]}
        result = parflow.simulate(parflow.build_case(ends | {"vessel": vessels, "run": run | {"t_end": 4}}))
        return result.waveform("long", 0).pressure[-1]

    assert pressure({}) == pytest.approx(pressure({"dx": 2.5e-4}), rel=0.01)


def test_an_artery_that_chokes_is_a_warning():
    with pytest.warns(parflow.CaseWarning, match='"tube" reached the speed of its waves.*rare in an artery'):
        tube({"flow": 0}, {"p_out": -4e4}, length=0.5, run={"t_end": 0.01})

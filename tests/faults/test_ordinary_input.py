"""Inputs that a user would expect to work, or to get advice on that does."""

from pathlib import Path

import numpy as np
import pytest

import parflow
from parflow.cluster import bench
from parflow.model.summary import summarise
from support import FAULTS, MMHG, SHARED, needs_shared


def test_tables_as_people_type_them_are_the_clean_case(cli):
    assert cli("run", FAULTS / "tables").err == ""
    typed = parflow.open_result("tables.h5").waveform("artery").pressure / MMHG
    clean = parflow.simulate(parflow.load_case(FAULTS / "tables/clean.toml")).waveform("artery").pressure / MMHG
    assert typed == pytest.approx(clean, rel=1e-9)
    assert (typed.max(), typed.min()) == pytest.approx((99.2, 52.1), abs=0.1)


def test_three_decimals_are_a_number():
    assert parflow.load_case(FAULTS / "three-decimals.toml").inlets[0].waveform.values == pytest.approx([2.665e-6])


def test_the_fields_names_for_nodes_and_ends_are_read():
    case = parflow.load_case(FAULTS / "heading-hints")
    assert case.nodes[case.vessels.nodes()[0]].tolist() == ["in", "out"]
    assert np.r_[case.vessels.radius_in, case.vessels.radius_out].tolist() == [0.003, 0.0025]


def test_a_sucked_vein_chokes_and_in_the_end_passes_its_inflow_collapsed(cli):
    assert "held to that critical flow" in cli("run", FAULTS / "vein-suction.toml", "--t-end", 12).out
    _, pressure, flow, area = parflow.open_result("vein-suction.h5").waveform("vein", 1)
    assert (pressure[-1] / MMHG, flow[-1]) == pytest.approx((-10, 8e-6), rel=1e-3)
    assert area[-1] < 0.1 * area[0]


def test_svonedsolvers_inlet_is_at_segment_0():
    result = parflow.simulate(parflow.load_case(FAULTS / "svonedsolver/segment-order.in"))
    assert result.waveform("first", 0).flow[1:] == pytest.approx(5e-6)
    assert result.waveform("second", 1).pressure[-1] == pytest.approx(5000, rel=1e-3)


def test_a_missing_joint_is_named(cli):
    err = cli("run", FAULTS / "svonedsolver/missing-joint.in", code=2).err
    assert 'line 6: no JOINT joins "first" and "second" at node 1' in err


def test_a_flow_outlet_draws_without_a_warning(cli):
    assert cli("run", FAULTS / "svonedsolver/flow-outlet.in").err == ""
    assert parflow.open_result("flow-outlet.h5").waveform("bed", 1).pressure / MMHG == pytest.approx(90.0, abs=0.1)


def test_another_solvers_file_gets_no_advice_on_headings(cli):
    sound = FAULTS / "svonedsolver/unit-advice.in"
    assert cli("check", sound).err == ""
    Path("odd.in").write_text(sound.read_text().replace("1.06", "1060"))
    assert (
        cli("check", "odd.in").err == "warning: odd.in, line 14: the density is 1060 g/cm^3. "
        "Is it in kg/m^3? This format takes only g/cm^3, in which that is 1.06.\n"
    )


@needs_shared
@pytest.mark.slow
def test_many_outflows_are_one_line(cli):
    (line,) = cli("check", SHARED / "networks/cases/brain-capillaries").err.splitlines()
    assert line.endswith("(89 more like it.)")


@pytest.mark.parametrize("command", ["check", "run", "converge"])
def test_a_warning_comes_once(cli, command):
    err = cli(command, FAULTS / "late-waveform", "--set", "inlet.1.period=0.6", "--cycles", 1).err
    assert err.count("warning") == err.count("what lies past the period of 0.6 s is not used") == 1


def test_the_expected_run_time_is_that_of_a_trial_on_this_machine(cli, monkeypatch):
    simulate = bench.simulate

    def on_a_slow_machine(case, **options):
        result = simulate(case, **options)
        result.attributes["solve_seconds"] = 0.004 * result.attributes["steps"]
        return result

    monkeypatch.setattr(bench, "simulate", on_a_slow_machine)
    seconds = 0.004 * summarise(parflow.load_case("carotid")).steps
    assert f"{seconds:.0f} s on one core (a prediction, from a trial here)" in cli("check", "carotid").out
    monkeypatch.setattr(bench, "are_kernels_ready", lambda *_: False)
    assert "for another processor" in cli("check", "carotid").out

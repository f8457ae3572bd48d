"""What `tune` reports is checked by a long run of its case, from rest."""

from pathlib import Path

import numpy as np
import pytest

import parflow
from support import MMHG, fork, launch, pulse


def beating(**settings):
    return fork(**{"inlet": [pulse(0, 1.5e-5, 0.8)], "run": {"cycles": 2}} | settings)


def settled(case):
    case.run.start, case.run.cycles, case.run.tolerance = "rest", 25, None
    return parflow.simulate(case)


def extremes(result, vessel, position):
    pressure = result.waveform(vessel, position).pressure / MMHG
    return pressure.max(), pressure.min()


@pytest.mark.parametrize(
    ("settings", "at", "place"),
    [
        ({}, None, ("parent", 0)),
        ({}, "left@1", ("left", 1)),
        ({"outlet": [{"node": 2, "p_out": 0}, {"node": 3, "reflection": 0.3}]}, "right", ("right", 0.5)),
    ],
)
def test_the_target_is_reached(settings, at, place):
    case = beating(**settings)
    before = case.outlets.r1.copy()
    found = parflow.tune(case, 135 * MMHG, "95 mmHg", at=at)
    assert found.reached
    assert extremes(settled(found.case), *place) == pytest.approx((135, 95), abs=0.3)
    assert np.array_equal(case.outlets.r1, before, equal_nan=True)


def test_shares_come_from_a_table(cli):
    Path("shares.csv").write_text("vessel;share [%]\nright;70\n")
    cli("tune", parflow.save_case(beating(), "fork"), "--shares", "shares.csv")
    result = settled(parflow.load_case("fork-tuned"))
    assert result.waveform("right").flow.mean() == pytest.approx(0.7 * 1.5e-5, rel=5e-3)
    assert extremes(result, "parent", 0) == pytest.approx((120, 80), abs=0.3)


@pytest.mark.parametrize(
    ("settings", "pressure", "why"),
    [
        ({}, "300/20", "The pulse is too small even with no compliance"),
        ({}, "100.2/100", "The pulse is too large however compliant"),
        (
            {"outlet": [{"node": n, "r1": 1e9, "p_out": "150 mmHg"} for n in (2, 3)]},
            "120/80",
            "Lower the inflow or p_out",
        ),
    ],
)
def test_a_target_out_of_reach_says_why_and_how_near(cli, settings, pressure, why):
    err = cli("tune", parflow.save_case(beating(**settings), "fork"), "--pressure", pressure, "-o", "near", code=2).err
    assert why in err
    nearest = [float(value) for value in err.split("The nearest is ")[1].split()[0].split("/")]
    assert extremes(parflow.simulate(parflow.load_case("near", {"run.cycles": 12})), "parent", 0) == pytest.approx(
        nearest, abs=0.4
    )


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"at": "lfet"}, '"left"'),
        ({}, {"at": 2}, "at must be text"),
        ({}, {"shares": [0.3, 0.7]}, "a mapping"),
        ({}, {"shares": {"left": "half"}}, "it is half"),
        ({}, {"shares": {"parent": 0.5}}, "no open outlet's node or vessel"),
        ({}, {"shares": {"left": 0.7, "right": 0.7}}, "add up to 140 %"),
        ({"inlet": [{"node": 0, "pressure": 1e4, "period": 1}]}, {}, "prescribes its own pressure"),
        ({"outlet": [{"node": n, "reflection": 1} for n in (2, 3)]}, {}, "no open outlet"),
    ],
)
def test_what_cannot_be_tuned(settings, options, message):
    with pytest.raises(parflow.InputError, match=message):
        parflow.tune(beating(**settings), 120 * MMHG, 80 * MMHG, **options)


@pytest.mark.slow
def test_adan56_gets_the_same_outlets_on_two_ranks_as_on_one(cli):
    command = "tune", "adan56", "--pressure", "140/95", "--at", "brachial_L"
    cli(*command, "-o", "one")
    launch(2, *command, "-o", "two")
    assert Path("one/outlets.csv").read_text() == Path("two/outlets.csv").read_text()
    assert extremes(settled(parflow.load_case("two")), "brachial_L", 0.5) == pytest.approx((140, 95), abs=0.3)
    assert launch(2, "tune", "adan56", "--at", "nowhere", code=2).stderr.count("parflow: error:") == 1

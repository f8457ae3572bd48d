"""A table of inlets, and outlets with a prescribed flow."""

from pathlib import Path

import numpy as np
import pytest

import parflow
from parflow.results.pulse_wave import pulse_wave_velocity
from support import assert_same_waveforms

FILES = {
    "case.toml": '[network]\nvessels = "v.csv"\ninlets = "i.csv"\noutlets = "o.csv"\n'
    '[defaults]\nlength = "3 cm"\nradius = "2 mm"\nthickness = "adan"\nyoung = "400 kPa"\n'
    '[run]\nstart = "periodic"\ncycles = 4\n',
    "v.csv": "name,from,to\nA,a,hub\nB,hub,b\nC,hub,c\nD,d,hub\nE,hub,e\n",
    "i.csv": "node,flow [mL/s],period\na,2,\nb,beat.csv,0.2\n",
    "o.csv": "node,r1,flow [mL/s]\nc,,0.5\nd,,beat.csv\ne,1e9,\n",
    "beat.csv": "time,flow [mL/s]\n0,0\n0.1,2\n0.2,0\n",
}


def written(**changes):
    for name, text in (FILES | {f"{name}.csv": text for name, text in changes.items()}).items():
        Path(name).write_text(text)
    return "case.toml"


def mean_flows(result):
    return [1e6 * result.waveform(name).flow.mean() for name in "ABCDE"]


def test_flows_enter_and_leave_as_listed_whichever_way_their_vessels_point():
    result = parflow.simulate(parflow.load_case(written()))
    assert mean_flows(result) == pytest.approx([2, -1, 0.5, -1, 1.5], abs=3e-3)
    assert_same_waveforms(parflow.simulate(result.case), result)
    assert_same_waveforms(parflow.simulate(parflow.load_case(parflow.save_case(result.case, "again"))), result)


def test_a_flow_beside_a_resistance_is_only_a_remark():
    with pytest.warns(parflow.CaseWarning, match="o.csv, row 2"):
        case = parflow.load_case(written(o="node,r1,flow\nc,1e9,1e-6\nd,1e9,\ne,1e9,\n"))
    assert case.outlets.r1.tolist() == [1e9] * 3


def test_overrides_reach_their_rows():
    case = parflow.load_case(written(), {"inlet.a.flow": "3 mL/s", "outlet.c.flow": "1 mL/s"})
    assert mean_flows(parflow.simulate(case)) == pytest.approx([3, -1, 1, -1, 2], abs=3e-3)


def test_overrides_may_name_waveforms_and_an_outflow_has_its_own_period():
    Path("wave.csv").write_text("harmonic,amplitude [mL/s],phase\n0,0.25,0\n1,0.1,0\n")
    overrides = {"inlet.a.flow": "beat.csv", "outlet.c.flow": "wave.csv", "outlet.c.period": "0.1 s"}
    case = parflow.load_case(parflow.save_case(parflow.load_case(written(), overrides), "again"))
    result = parflow.simulate(case)
    assert mean_flows(result) == pytest.approx([1, -1, 0.25, -1, 0.75], abs=3e-3)
    time, _, flow, _ = result.waveform("C", 1)
    assert 1e6 * flow == pytest.approx(0.25 + 0.1 * np.cos(2 * np.pi * time / 0.1), abs=1e-3)


def test_a_report_names_an_outflow_as_it_was_set(cli):
    for flow in 1, 2:
        cli("run", written(), "-o", f"{flow}.h5", "--set", f"outlet.c.flow={flow / 2} mL/s")
    out = cli("report", "1.h5", "2.h5").out
    assert "mean of outlet.c.flow" in out
    assert "-5e-07" not in out


def test_a_pulse_is_not_timed_from_an_outflow():
    """The distance between the sites is the same, whatever drains the arm."""
    found = []
    for name, overrides in ("plain.h5", {}), ("drained.h5", {"outlet.16.flow": "4 mL/s"}):
        case = parflow.load_case("adan56", {"run.cycles": 2, "run.start": "periodic"} | overrides)
        found.append(pulse_wave_velocity(parflow.simulate(case, name), "common_carotid_R", "femoral_R_II").distance)
    assert found[1] == found[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"i": "node,flow,pressure\na,1e-6,100\nb,1e-6,\n"}, "i.csv, row 2: give exactly one of"),
        ({"i": "node,flow\na,1e-6\nb,lost.csv\n"}, "lost.csv"),
        ({"i": "node,flow\na,1e-6\nb,1e-6\nz,1e-6\n"}, 'i.csv, row 4.*"z"'),
        ({"i": "node,flow\na,1e-6\nb,1e-6\nc,1e-6\n"}, '"c"'),
    ],
)
def test_a_bad_row(changes, message):
    with pytest.raises(parflow.InputError, match=message):
        parflow.load_case(written(**changes))

"""The estimated error against the true one."""

import json

import pytest

import parflow
from parflow.verification.linear import exact_probes
from parflow.verification.links import looped_network
from support import SHARED, errors_against, fork, needs_shared, rms


def true_errors(case):
    result = parflow.simulate(case)
    pressure, flow = exact_probes(result)
    peaks = abs(flow).max(1)
    of_flow = (rms(result.read("probes/flow") - flow, 1) / peaks)[peaks > 1e-3 * peaks.max()]
    return (rms(result.read("probes/pressure") - pressure, 1) / rms(pressure, 1)).max(), of_flow.max()


@pytest.mark.parametrize("mesh", [{"dt": 2e-3}, {"dx": 0.02}])
def test_the_estimate_and_the_advice_against_an_exact_solution(mesh):
    output = {"positions": [0.5], "sample": 0.002}
    case = looped_network(0, run=mesh | {"cycles": 5}, output=output)
    found, (pressure, flow) = parflow.converge(case), true_errors(case)
    assert 0.5 < found.pressure.error / pressure < 2 and 0.5 < found.flow.error / flow < 2
    assert found.flow.by_vessel[found.flow.vessel] == found.flow.error
    advised = looped_network(0, run={"dt": found.dt_for(1e-3), "cycles": 5}, output=output)
    assert 5e-5 < max(true_errors(advised)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    ["adan56", *(pytest.param(SHARED / "networks/cases" / n, marks=needs_shared) for n in ("brava", "mouse-lung"))],
)
def test_the_estimate_on_real_networks(source):
    case = parflow.load_case(source, {"run.cycles": 3, "run.start": "periodic", "output.sample": 5e-4})
    found, result = parflow.converge(case), parflow.simulate(case)
    case.run.dt = found.dt / 12
    pressure, flow = errors_against(result, parflow.simulate(case))
    assert 0.5 < found.pressure.error / pressure < 2 and 0.5 < found.flow.error / flow < 2


def test_the_command_names_the_vessel_and_a_step(cli):
    parflow.save_case(fork(), "fork")
    facts = json.loads(cli("converge", "fork", "--json", "--error", "0.05 %").out)
    text = cli("converge", "fork", "--error", 0.0005).out
    assert f"of its peak, in {facts['flow']['vessel']}" in text
    assert f'For 0.05 % in both, use --dt "{1e3 * facts["dt_for_wanted_error"]:g} ms"' in text
    assert "between 0 and 1" in cli("converge", "fork", "--error", 5, code=2).err


def test_a_steady_case_is_not_judged_by_its_start():
    found = parflow.converge(fork(inlet=[{"node": 0, "flow": 1e-6}], run={"t_end": 3}))
    assert max(found.pressure.error, found.flow.error) < 1e-4


def test_a_step_longer_than_the_cycle_does_not_pass_for_exact():
    assert parflow.converge(fork(run={"dt": 5, "cycles": 2})).flow.error > 0.1

"""Networks from scans, at the default step."""

import csv

import numpy as np
import pytest

import parflow
from parflow.model.timing import default_step
from support import SHARED, errors_against, needs_shared

pytestmark = needs_shared
CASES = SHARED / "networks/cases"


@pytest.mark.parametrize("name", ["mesentery", "brain-capillaries"])
def test_rigid_and_steady_they_carry_poiseuilles_flows(name):
    case = parflow.load_case(CASES / name, {"defaults.young": "rigid", "run.t_end": 0.01, "run.start": "rest"})
    for inlet in case.inlets:
        inlet.waveform.values[:] = inlet.waveform.values[0]
    with open(CASES / name / "reference_flows.csv") as file:
        exact = {row[0]: float(row[2]) * 1e-12 / 60 for row in list(csv.reader(file))[1:]}
    result = parflow.simulate(case)
    flows = np.array([exact[vessel] for vessel in result.vessels])
    assert result.read("probes/flow")[1::3, -1] == pytest.approx(flows, abs=1e-3 * abs(flows).max())
    assert result.attributes["links"] == len(flows)


@pytest.mark.parametrize(
    "name",
    ["brava", *(pytest.param(n, marks=pytest.mark.slow) for n in ("mesentery", "mouse-lung", "brain-capillaries"))],
)
def test_the_default_step_is_periodic_and_close_to_a_quarter_of_it(name):
    case = parflow.load_case(CASES / name, {"run.cycles": 4})
    result = parflow.simulate(case)
    case.run.dt = default_step(case) / 4
    pressure, flow = errors_against(result, parflow.simulate(case))
    assert pressure < 0.005 and flow < 0.01
    assert result.attributes["periodic_error"] < 1e-4
    assert result.attributes["steps"] < 4 * 800

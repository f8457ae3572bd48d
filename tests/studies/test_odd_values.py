"""No value in a study file makes a traceback."""

import copy
import datetime

import pytest

import parflow
from parflow.studies.fitting.problem import read_problem
from parflow.studies.reading import read_study
from studied import BED, MEAN, WAVE, of_the_tube

ODD = [
    0,
    -1,
    1e308,
    1e-320,
    10**30,
    float("nan"),
    float("inf"),
    True,
    "",
    "x\0",
    "1 m",
    "*",
    "a" * 5000,
    [],
    [[1]],
    [0, 0],
]
ODD += [[-1e299, 1e299], ["a", 1], {}, {"a": 1}, datetime.date(2020, 1, 1)]
PARAMETERS = [
    BED | {"distribution": "log-uniform", "start": 1},
    {"set": "blood.viscosity", "mean": "4 mPa*s", "sd": "0.1 mPa*s"},
    {"scale": "inlet.1.flow", "median": 1, "gsd": 1.1},
    {"set": "run.heart_rate", "values": [4, 5]},
]
RECORDING = {"data": {"time": [0, 0.1], "pressure": [40, 50]}, "unit": "mmHg", "time_unit": "s", "column": "pressure"}
MEASURES = [MEAN | {"target": "40 mmHg", "sd": "1 mmHg"}, WAVE | RECORDING | {"shift": True}]
STUDY = of_the_tube(PARAMETERS, MEASURES) | {"format": 1, "settings": {"run.cycles": 5}}


def test_a_heart_rate_of_next_to_nothing_is_refused():
    with pytest.raises(parflow.InputError, match="makes no period"):
        parflow.load_case("carotid", {"run.heart_rate": 1e-320})


def paths(value, path=()):
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key)
        if len(path) < 2 and isinstance(child, dict | list):
            yield from paths(child, (*path, key))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "path"), list(enumerate(paths(STUDY))), ids=str)
def test_an_odd_value_is_read_or_refused(number, path):
    is_of_a_design = path[0] == "design" or (path[0] == "parameter" and path[-1] != "start")
    refusals = []
    for value in [*ODD[number % 3 :: 3], "x\0"]:
        place = study = copy.deepcopy(STUDY)
        for key in path[:-1]:
            place = place[key]
        place[path[-1]] = value
        try:
            (read_study if is_of_a_design else read_problem)(study)
        except parflow.InputError as error:
            refusals.append(str(error))
    assert refusals and all(text.isprintable() or "\n" in text for text in refusals)

"""Small studies, whose members take hundredths of a second."""

from pathlib import Path

import h5py
import numpy as np
import tomli_w

import parflow
from support import WINDKESSEL, pulse, vessel

FLOW, RESISTANCE = 5e-6, WINDKESSEL["r1"] + WINDKESSEL["r2"]
MEAN = {"name": "mean", "site": "tube@1", "quantity": "mean_pressure"}
WAVE = {"name": "wave", "site": "tube", "quantity": "pressure", "samples": 20}
INFLOW = {"name": "inflow", "scale": "inlet.1.flow", "range": [0.5, 1.5]}
BED = {"name": "bed", "scale": ["outlet.*.r1", "outlet.*.r2"], "range": [0.4, 2]}
STORE = {"name": "store", "scale": "outlet.*.c", "range": [0.5, 2]}
WALL = {"name": "wall", "scale": ["vessel.*.e_inf", "vessel.*.e_0"], "range": [0.4, 3]}


def tube_case(**settings):
    """The mean pressure at its end is the inflow times the resistance, whatever its wall."""
    network = {"vessel": [vessel("tube", 0, 1, 0.2)], "inlet": [pulse(0, FLOW)], "outlet": [{"node": 1} | WINDKESSEL]}
    return parflow.build_case(network | {"run": {"dt": 1e-3}} | settings, "tube")


def of_the_tube(parameters=(INFLOW, BED), measures=(MEAN, WAVE), **design):
    design = {"kind": "sobol", "members": 8, "seed": 1} | design
    return {"case": tube_case(), "parameter": list(parameters), "measure": list(measures), "design": design}


def saved(study, name="study.toml"):
    parflow.save_case(study["case"], "case", force=True)
    Path(name).write_text(tomli_w.dumps(study | {"case": "case"}))
    return name


def datasets(path):
    found = {}

    def add(name, item):
        if isinstance(item, h5py.Dataset):
            values = np.asarray(item[()])
            found[name] = values.tobytes() if values.dtype.kind in "fib" else values.tolist()

    with h5py.File(path) as file:
        file.visititems(add)
    return found

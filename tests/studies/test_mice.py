"""Pulmonary pressure and flow of a control and a hypoxic mouse (Colebank, Qureshi and Olufsen)."""

import csv

import numpy as np
import pytest

import parflow
from support import MMHG, SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]
FOLDER = SHARED / "reference/mouse-pulmonary"
WALL = ["vessel.*.e_inf", "vessel.*.e_0"]


def tree_of(mouse):
    """Each outlet has the share of the flow that Poiseuille's law gives it at every fork."""
    rows = {row["vessel"]: row for row in csv.DictReader((FOLDER / "vessels.csv").read_text().splitlines())}
    size = {
        key: [0.01 * float(row[f"{mouse}_{what}_cm"]) for what in ("length", "radius")] for key, row in rows.items()
    }
    time, pressure, flow = np.loadtxt(FOLDER / f"{mouse}.csv", delimiter=",", skiprows=1).T
    total, shares, outlets = MMHG * pressure.mean() / (1e-6 * flow.mean()), {"0": 1.0}, []
    for key, row in rows.items():
        ease = {other: size[other][1] ** 4 / size[other][0] for other in rows if rows[other]["parent"] == row["parent"]}
        share = shares[key] = shares[row["parent"]] * ease[key] / sum(ease.values())
        if not any(other["parent"] == key for other in rows.values()):
            outlets.append(
                {"node": key, "r1": 0.2 * total / share, "r2": 0.8 * total / share, "c": 0.1 * share / total}
            )
    vessels = [
        {"name": key, "from": row["parent"], "to": key, "length": size[key][0], "radius": size[key][1]}
        | {"thickness": 0.1 * size[key][1]}
        for key, row in rows.items()
    ]
    return parflow.build_case(
        {
            "blood": {"density": 1055, "viscosity": 4.9e-3},
            "defaults": {"e_inf": "100 kPa", "e_0": "148 kPa", "tau": "2.4 ms"},
            "vessel": vessels,
            "outlet": outlets,
            "inlet": [{"node": "0", "period": 0.11, "flow": {"time": time, "flow": 1e-6 * flow}}],
        },
        mouse,
    )


def scaling(name, keys, *ends):
    return {"name": name, "scale": keys, "range": ends}


STIFFNESS, COMPLIANCE = scaling("stiffness", WALL, 0.1, 20), scaling("compliance", "outlet.*.c", 0.01, 30)
ELASTIC = [STIFFNESS, COMPLIANCE, scaling("resistance", ["outlet.*.r1", "outlet.*.r2"], 0.3, 3)]
MODELS = {
    "elastic": ELASTIC,
    "elastic, two resistances": [STIFFNESS, COMPLIANCE, *(scaling(r, f"outlet.*.{r}", 0.1, 5) for r in ("r1", "r2"))],
    "viscoelastic": ELASTIC,  # ADAN56's ratio of the moduli, and its tau as a share of the beat
    "viscoelastic, whole wall": [
        *ELASTIC,
        scaling("e_0", WALL[1], 0.68, 20),
        {"name": "tau", "set": "vessel.*.tau", "range": ["0.1 ms", "100 ms"]},
    ],
}


def fitted(mouse, model):
    study = {
        "case": tree_of(mouse),
        "settings": {"run.wall": model.partition(",")[0], "output.sample": "0.25 ms"},
        "parameter": MODELS[model],
        "measure": [{"name": "p", "site": "1@0", "quantity": "pressure", "data": FOLDER / f"{mouse}.csv"}],
    }
    return parflow.fit(study)


@pytest.mark.parametrize("model", MODELS)
def test_the_hypoxic_mouse_is_stiffer(model):
    control, hypoxic = fitted("control", model), fitted("hypoxic", model)
    assert hypoxic.parameters["stiffness"].value > 2 * control.parameters["stiffness"].value
    errors = [one.measures["p"]["rms_error"] / one.measures["p"]["mean"] for one in (control, hypoxic)]
    assert errors[1] < 0.05
    # Three factors keep the assumed ratio of r1 to r2, which does not suit the control mouse: the manual's misses.
    misses = {"elastic": 0.071, "viscoelastic": 0.058}
    assert errors[0] == pytest.approx(misses[model], abs=0.003) if model in misses else errors[0] < 0.05

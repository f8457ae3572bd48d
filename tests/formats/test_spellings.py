"""Random valid cases, in random spellings, units and orders, give the same network back."""

import random
import warnings
from pathlib import Path

import pytest

import parflow
from support import MMHG

LENGTH = {"m": 1, "cm": 1e-2, "mm": 1e-3, "MM": 1e-3, "µm": 1e-6, "microns": 1e-6}
STRESS = {"Pa": 1, "kPa": 1e3, "KPA": 1e3, "MPA": 1e6, "dyn/cm2": 0.1, "N/mm²": 1e6, "10^5 Pa": 1e5}
PRESSURE = {"Pa": 1, "mmHg": MMHG, "mm Hg": MMHG, "Torr": 101325 / 760, "cmH2O": 98.0665, "mmH2O": 9.80665}
RESISTANCE = {
    "Pa*s/m^3": 1,
    "Pa s m-3": 1,
    "dyn-s/cm5": 1e5,
    "PRU": 1e6 * MMHG,
    "mmHg/mL/s": 1e6 * MMHG,
    "WU": 6e4 * MMHG,
}
COMPLIANCE = {"m3/Pa": 1, "10^-10 m^3 Pa^-1": 1e-10, "cm5/dyn": 1e-5, "ML/MMHG": 1e-6 / MMHG}
TIME, FLOW = (
    {"s": 1, "sec": 1, "ms": 1e-3},
    {"m3s-1": 1, "ml/s": 1e-6, "ML/S": 1e-6, "L/min": 1e-3 / 60, "cc/sec": 1e-6},
)
# Each column's spellings, with what a written value is multiplied by; and its units.
VESSELS = {
    "name": ({"name": 1, "Label": 1, "Vessel": 1}, None),
    "from": ({"from": 1, "sn": 1, "Start node": 1}, None),
    "to": ({"to": 1, "tn": 1, "End Node": 1}, None),
    "length": ({"length": 1, "L": 1}, LENGTH),
    "radius_in": ({"radius_in": 1, "Rp": 1, "Proximal diameter": 0.5}, LENGTH),
    "radius_out": ({"radius_out": 1, "Rd": 1, "end_diameter": 0.5}, LENGTH),
    "thickness": ({"thickness": 1, "h0": 1, "Wall thickness": 1}, LENGTH),
    "e_inf": ({"E_inf": 1, "young": 4 / 3, "Young’s modulus": 4 / 3, "E": 4 / 3}, STRESS),
    "p_ext": ({"p_ext": 1, "Pext": 1, "External pressure": 1}, PRESSURE),
}
OUTLETS = {
    "node": ({"node": 1, "Outlet node": 1}, None),
    "r1": ({"r1": 1, "Rp": 1, "Zc": 1}, RESISTANCE),
    "r2": ({"R2": 1, "Rd": 1, "Distal resistance": 1}, RESISTANCE),
    "c": ({"c": 1, "Cc": 1, "Compliance": 1}, COMPLIANCE),
}
INFLOW = {"time": ({"time": 1, "t": 1}, TIME), "flow": ({"flow": 1, "Q": 1, "Flow rate": 1}, FLOW)}


def random_network(dice):
    parents = [0, *(dice.randint(1, k) for k in range(1, dice.randint(1, 9)))]
    sizes = {"length": 0.2, "radius_in": 0.01, "radius_out": 0.01, "thickness": 1e-3, "e_inf": 1e6, "p_ext": 1e4}
    vessels = [
        {"name": f"{dice.choice(['aorta', 'ICA', 'fémorale'])} {k}", "from": f"n{parent}", "to": f"n{k + 1}"}
        | {key: dice.uniform(0.2, 1) * most for key, most in sizes.items()}
        for k, parent in enumerate(parents)
    ]
    outlets = [
        {"node": f"n{k}"} | {key: dice.uniform(0.1, 1) * most for key, most in (("r1", 1e8), ("r2", 1e9), ("c", 1e-9))}
        for k in range(1, len(parents) + 1)
        if k not in parents
    ]
    inflow = [
        {"time": t, "flow": dice.uniform(-1e-6, 1e-5)} for t in (0.0, dice.uniform(0.1, 0.3), dice.uniform(0.6, 1))
    ]
    return vessels, outlets, inflow


def write(file, rows, columns, dice):
    keys, separator = dice.sample(list(columns), len(columns)), dice.choice(",;\t")
    mark, shape = dice.choice(".," if separator == ";" else "."), dice.choice(["[]", "()", "/", "_", "row", "cells"])
    headings, below, lines = [], [], [[] for _ in rows]
    for key in keys:
        name, share = dice.choice(list(columns[key][0].items()))
        unit, size = dice.choice(list((columns[key][1] or {"": 1}).items()))
        name = dice.choice([name, name.upper(), name.lower()])
        forms = {"[]": f"{name} [{unit}]", "()": f"{name}({unit})", "/": f"{name} / {unit}", "_": f"{name}_{unit}"}
        headings.append(forms.get(shape, name) if unit else name)
        below.append(unit)
        for line, row in zip(lines, rows, strict=True):
            number = f"{row[key] / share / size:.14{dice.choice('eg')}}".replace(".", mark) if unit else row[key]
            is_scale = unit[:1].isdigit()
            line.append(f"{number} {'× ' * is_scale}{unit}" if unit and shape == "cells" else number)
    totals = [["Total"] + [""] * (len(keys) - 1)] * dice.randint(0, 1)
    table = [*[["Patient 7"]] * dice.randint(0, 1), headings, *[below] * (shape == "row"), *lines, *totals]
    text = dice.choice(["\n", "\r\n"]).join(separator.join(line) for line in table)
    Path(file).write_bytes(text.encode(dice.choice(["utf-8", "utf-8-sig", "utf-16"])))


@pytest.mark.parametrize("seed", range(8))
def test_the_same_network_comes_back(seed):
    dice = random.Random(seed)
    for _ in range(25):
        vessels, outlets, inflow = random_network(dice)
        clock = dice.choice([0, 0, 3.2])
        write("v.csv", dice.sample(vessels, len(vessels)), VESSELS, dice)
        write("o.csv", dice.sample(outlets, len(outlets)), OUTLETS, dice)
        write("q.csv", [row | {"time": row["time"] + clock} for row in inflow], INFLOW, dice)
        with warnings.catch_warnings(record=True, action="always") as caught:
            case = parflow.build_case(
                {"network": {"vessels": "v.csv", "outlets": "o.csv"}, "inlet": {"node": "n0", "flow": "q.csv"}}
            )
        assert all("looks like a total" in str(warning.message) for warning in caught)
        columns = case.vessels.columns() | {"from": case.nodes[case.vessels.start], "to": case.nodes[case.vessels.end]}
        tables = (
            (columns, vessels, "name"),
            (case.outlets.columns() | {"node": case.nodes[case.outlets.node]}, outlets, "node"),
        )
        for read, rows, name in tables:
            assert len(read[name]) == len(rows)
            for row in rows:
                at = read[name].tolist().index(row[name])
                for key, value in row.items():
                    assert read[key][at] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-9, abs=0))
        waveform = case.inlets[0].waveform
        assert [*waveform.time, waveform.period] == pytest.approx(
            [row["time"] for row in (*inflow, inflow[-1])], rel=1e-9
        )
        assert waveform.values == pytest.approx([row["flow"] for row in inflow], rel=1e-9, abs=0)

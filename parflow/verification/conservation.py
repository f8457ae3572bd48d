"""Rest stays rest, and volume is kept: also where veins meet and collapse."""

from functools import partial
from typing import Any

import numpy as np

from parflow.results.figures import panels, style
from parflow.results.result import Result
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import ARTERY, VEIN, run, snapshot_case, vessel, volumes

ROUND_OFF = 1e-12


def rest(options: Options) -> Findings:
    findings, pressure = Findings("a network at rest stays at rest"), 2000.0
    vessels = [
        vessel(
            "tapered artery",
            0,
            "hub",
            0.11,
            **ARTERY | {"radius": None, "radius_in": 0.012, "radius_out": 0.007, "p_ext": 500},
        ),
        vessel("stiff artery", 1, "hub", 0.07, **ARTERY | {"radius": 0.003, "e_0": 9e6, "p_ext": 2500}),
        vessel("elastic artery", "hub", 2, 0.05, radius=0.005, thickness="adan", young=4e5),
        vessel("vein", "hub", 3, 0.13, **VEIN),
        vessel("collapsed vein", 4, "hub", 0.04, **VEIN | {"p_ext": 3000}),
        vessel("Olufsen's law", "hub", 5, 0.06, **ARTERY | {"kind": "olufsen", "p_ext": 0}),
    ]
    outlets = [
        {"node": 1, "r1": 1e8, "r2": 1e9, "c": 1e-10, "p_out": pressure},
        {"node": 2, "r1": 1e8, "p_out": pressure},
    ]
    outlets += [{"node": 3, "p_out": pressure}, {"node": 4, "reflection": 1}]
    inlets = [{"node": 0, "flow": 0}, {"node": 5, "pressure": pressure}]
    case = snapshot_case(0.1 if options.quick else 1.0, {"dx": 0.004}, 10, vessel=vessels, outlet=outlets, inlet=inlets)
    for name in case.vessels.name:
        case.set_profile(name, 0, initial_pressure=pressure)
    case.set_profile("vein", [0, 0.5, 0.5, 1], radius=[0.005, 0.006, 0.004, 0.005], p_ext=[0, 900, 1500, 1200])
    result = run(case)
    area, flow = result.read("fields/area"), result.read("fields/flow")
    findings.expect("largest velocity [m/s]", abs(flow / area).max(), most=ROUND_OFF)
    findings.expect("largest relative change of area", abs(area / area[:, :1] - 1).max(), most=ROUND_OFF)
    findings.expect(
        "largest relative change of pressure", abs(result.read("fields/pressure") / pressure - 1).max(), most=ROUND_OFF
    )
    return findings


def _confluence(findings: Findings) -> None:
    t_end, flows = 0.5, {"left": 6e-6, "right": 3e-6, "out": -8e-6}  # reached at t_end, along a straight line
    vessels = [
        vessel("left", "left", "hub", 0.1, **VEIN),
        vessel("right", "hub", "right", 0.07, **VEIN | {"radius": None, "radius_in": 0.004, "radius_out": 0.0035}),
        vessel("trunk", "hub", "out", 0.15, **VEIN | {"radius": 0.007}),
    ]
    inlets = [{"node": node, "flow": {"time": [0, t_end], "flow": [0, flow]}} for node, flow in flows.items()]
    result = run(snapshot_case(t_end, {"dx": 0.002}, vessel=vessels, inlet=inlets))
    before, after = volumes(result)
    findings.expect("confluence: smallest area [mm^2]", 1e6 * result.read("probes/area").min(), least=1)
    findings.expect(
        "confluence: volume balance, relative",
        abs(after - before - sum(flows.values()) * t_end / 2) / before,
        most=ROUND_OFF,
    )


def _draw(result: Result) -> Any:
    figure, [[areas, speeds]] = panels(1, 2, 5, 3)
    field = result.field("squeezed")
    for number, k in enumerate((1, 4, 10, 40)):
        areas.plot(
            20 * field.position, field.area[k] / field.area[0], label=f"t = {field.time[k]:.3g} s", **style(number)
        )
        speeds.plot(20 * field.position, field.flow[k] / field.area[k], **style(number))
    areas.set(xlabel="x [cm]", ylabel="A / A0", ylim=(0, None))
    speeds.set(xlabel="x [cm]", ylabel="velocity [m/s]")
    areas.legend(frameon=False)
    return figure


def _collapse(findings: Findings) -> None:
    wall = VEIN | {"p_ext": 0}
    vessels = [
        vessel("below", 0, 1, 0.6, **wall),
        vessel("squeezed", 1, 2, 0.2, **wall),
        vessel("above", 2, 3, 0.6, **wall),
    ]
    closed = [{"node": node, "reflection": 1} for node in (0, 3)]
    case, position = snapshot_case(0.5, {"dx": 0.001}, 40, vessel=vessels, outlet=closed), np.linspace(0, 1, 401)
    case.set_profile("squeezed", position, p_ext=4000 * np.exp(-(((position - 0.5) / 0.15) ** 2)))  # a cuff of 30 mmHg
    result = run(case)
    area, volume = result.field("squeezed").area, volumes(result)
    findings.expect("collapse: smallest A / A0", (area / area[0]).min(), least=0.01, most=0.2)
    findings.expect("collapse: volume balance, relative", abs(volume / volume[0] - 1).max(), most=ROUND_OFF)
    findings.figures["collapse"] = partial(_draw, result)


def veins(options: Options) -> Findings:
    findings = Findings("a venous confluence, and a vein collapsed by outside pressure")
    _confluence(findings)
    _collapse(findings)
    return findings

"""Cases with lumped elements, for the tests that share them."""

import numpy as np

import parflow
from parflow.networks import irregular_tree
from parflow.verification.elements import branch, capacitor
from parflow.verification.tools import sine
from support import ARTERY, MMHG, VEIN, WINDKESSEL, tangle, vessel

ML = 1e-6
PRU = MMHG / ML
VALVE = {"area": 5e-4, "length": 0.01, "opening_rate": 0.2, "closing_rate": 0.2}
DIODE = {"r_open": 0.01 * PRU, "r_closed": 1000 * PRU}
CORONARY = {"r1": 1e9, "c1": 1e-11, "r2": 2e9, "c2": 5e-11, "r3": 5e8}


def chamber(node, **columns):
    values = {"e_min": 0.08 * PRU, "e_max": 2.5 * PRU, "v0": 10 * ML, "initial_volume": 60 * ML}
    times = {} if "tau1" in columns else {"contraction": 0.08, "relaxation": 0.04}
    return {"name": node, "kind": "chamber", "node": node} | values | times | columns


def zoo(**settings):
    """Every element, boundary and law, in circuits with links, without, and apart from all vessels."""
    squeezed, elastic = {"p_ext": sine(0, 500)}, ARTERY | {"e_0": None, "tau": None}
    vessels = [
        vessel("aorta", "root", "arch", 0.2, radius=0.01),
        vessel("narrowed", "arch", "a", 0.05, stenosis=0.6, stenosis_length=0.01),
        vessel("left", "arch", "b", 0.15, **squeezed),
        vessel("right", "c", "arch", 0.18),
        vessel("viscous", "a", "bed", 0.04, elastic, retardation=0.003, **squeezed),
        vessel("echo", "b", "echo", 0.12, **squeezed),
        vessel("twig", "b", "twig", 0.002, radius=0.002, **squeezed),
        vessel("to the heart", "b", "muscle", 0.11, radius=0.002),
        vessel("beyond", "d", "e", 0.16),
        vessel("twin", "d", "e", 0.13, radius=0.003),
        vessel("vein", "f", "g", 0.1, VEIN | {"thickness": 1e-3}),
    ]
    elements = [
        branch("return", "resistor", "lungs", "LV", r=0.5 * PRU, l=1e5),
        chamber("LV", damping=500.0),
        branch("aortic", "valve", "LV", "root", **VALVE),
        branch("check", "diode", "c", "d", steepness=0.01, **DIODE),
        branch("capillaries", "resistor", "e", "f", r=20 * PRU, k=1e12),
        capacitor("f", 1e-9, None) | squeezed,
        chamber("apart", tau1=0.05, tau2=0.09, m1=1.32, m2=27.4),
        branch("out", "diode", "apart", "pool", **DIODE),
        capacitor("pool", 1e-8, 1000.0),
        branch("back", "resistor", "pool", "apart", r=0.5 * PRU),
    ]
    outlets = [
        {"node": "bed"} | WINDKESSEL,
        {"node": "echo", "reflection": 0.4},
        {"node": "twig", "reflection": 0.5},
        {"node": "muscle", "p_im": sine(2000, 1500)} | CORONARY,
        {"node": "e"} | WINDKESSEL,
        {"node": "g", "r1": 1e7},
    ]
    names, random = sorted({one[end] for one in vessels for end in ("from", "to")}), np.random.default_rng(0)
    network = {
        "vessel": vessels,
        "element": elements,
        "outlet": outlets,
        "inlet": [{"node": "lungs", "pressure": 2000, "scale": 1.2}],
        "node": [{"node": name} | dict(zip("xyz", random.uniform(0, 0.05, 3), strict=True)) for name in names],
        "run": {"period": 0.25, "heart_rate": 5, "cycles": 3, "gravity": [0, 1, -9.7], "junction_losses": True},
        "output": {"fields": 0.01, "cycles": "all"},
    }
    return parflow.build_case(network | settings, "zoo")


def random_circuit(seed, dt=1e-3, has_vessels=True):
    """Valves of all kinds in any direction, between stores, bare nodes and vessels, with values over many decades."""
    random = np.random.default_rng(seed)

    def about(value, decades=1.5):
        return value * 10 ** random.uniform(-decades, decades)

    count, elements, vessels = int(random.integers(3, 12)), [], []
    pairs = [(node, (node + 1) % count) for node in range(count)]
    pairs += [tuple(random.choice(count, 2, replace=False).tolist()) for _ in range(random.integers(count))]
    for number, pair in enumerate(pairs):
        name, ends = f"b{number}", pair[:: random.choice([1, 1, 1, -1])]
        rates = {key: about(0.3, 2) for key in ("opening_rate", "closing_rate")}
        choices = [
            branch(name, "resistor", *ends, r=about(0.3 * PRU), l=about(1e5) * random.integers(2)),
            branch(name, "resistor", *ends, k=about(1e11)),
            branch(name, "diode", *ends, r_open=about(0.01 * PRU), r_closed=about(1e4 * PRU, 3)),
            branch(name, "diode", *ends, r_open=about(0.01 * PRU), r_closed=about(1e4 * PRU), steepness=about(0.1, 2)),
            branch(name, "valve", *ends, area=about(1e-4, 1), length=about(0.01, 1), **rates),
            vessel(name, *ends, about(0.03, 1), radius=0.01, e_inf=2e6, e_0=3e6),
        ]
        chosen = choices[random.integers(len(choices) - (not has_vessels))]
        (elements if "kind" in chosen else vessels).append(chosen)
    elements.append(chamber(0, onset=0.05, contraction=0.25, relaxation=0.12, damping=500.0))
    elements += [capacitor(node, about(1e-8), about(2e3, 0.5)) for node in range(1, count) if random.random() < 0.5]
    network = {"element": elements, "vessel": vessels, "run": {"period": 0.6, "cycles": 2, "dt": dt}}
    network["inlet"] = [{"node": pairs[-1][0], "pressure": sine(5e3, 4e3)}] * bool(seed % 2 and "kind" in chosen)
    return parflow.build_case(network | {"output": {"cycles": "all", "fields": 1e-3}}, f"random {seed}")


def valved_tangle():
    """Elements among the blocks of a circuit, and veins, whose steps may be taken back."""
    inside = [
        branch("valve", "diode", 3, 40, r_open=1e8, r_closed=1e13),
        branch("shunt", "resistor", 40, 90, r=1e9),
        *(capacitor(str(node), 1e-13, 0) for node in range(50, 125)),
    ]
    case = tangle(5, element=inside, run={"dt": 4e-4, "cycles": 2})
    case.vessels.m[case.vessels.name == "tail"] = 3
    return case


def short_tree():
    case = irregular_tree(601)
    case.run.cycles, case.run.t_end, case.output.probes = None, 0.1, None
    return case


WITH_BLOCKS = {"loops": tangle, "elements": valved_tangle, "trees": short_tree}

"""Links and circuits against exact solutions: waves in a looped network, rigid flow, and the volume balance."""

from typing import Any

import numpy as np

from parflow.formats.loading import build_case
from parflow.model.case import Case
from parflow.verification.conservation import ROUND_OFF
from parflow.verification.findings import Findings, Options
from parflow.verification.linear import INFLOW, PERIOD, exact_probes
from parflow.verification.tools import BLOOD, order_of, run, vessel, volumes

_WALLS = (
    {"e_inf": 4e5, "e_0": 7e5, "tau": 0.02},
    {"e_inf": 8e5},
    {"kind": "vein", "e_inf": 8e6, "e_0": 1.2e7, "tau": 0.005},
    {"kind": "olufsen", "e_inf": 5e5, "e_0": 6e5, "tau": 1e-4},
)


def looped_network(seed: int, nodes: int = 14, loops: int = 6, **settings: Any) -> Case:
    """A random tree with cross-connections. Lengths spread evenly on a log scale from 20 um to 20 cm."""
    random = np.random.default_rng(seed)
    pairs = [(int(random.integers(node)), node) for node in range(1, nodes)]
    pairs += [tuple(random.choice(nodes, 2, replace=False).tolist()) for _ in range(loops)]
    drained = sorted({*np.flatnonzero(np.bincount(np.ravel(pairs)) == 1).tolist(), nodes - 1, nodes // 2})
    pairs += [("in", 0), *((node, f"out {node}") for node in drained)]  # type: ignore[list-item]
    lengths, radii = random.permutation(np.geomspace(2e-5, 0.2, len(pairs))), random.uniform(8e-4, 4e-3, len(pairs))
    vessels = [
        vessel(f"v{k}", *pair, lengths[k], radius=radii[k], thickness=0.15 * radii[k], **_WALLS[k % len(_WALLS)])
        for k, pair in enumerate(pairs)
    ]
    network = {
        "blood": BLOOD,
        "vessel": vessels,
        "outlet": [{"node": f"out {node}", "r1": 3e8, "r2": 6e8, "c": 5e-11} for node in drained],
        "inlet": [{"node": "in", "flow": INFLOW, "period": PERIOD}],
    }
    return build_case(network | settings, "loops")


def linear_errors(seed: int, dt: float) -> np.ndarray:
    """[pressure | flow]: the largest at any probe and time, in percent of that probe's peak."""
    result = run(looped_network(seed, run={"dt": dt, "cycles": 10}, output={"sample": 2e-3}))
    exact = exact_probes(result)
    peaks = abs(exact).max(2)
    errors = abs([result.read("probes/pressure"), result.read("probes/flow")] - exact).max(2) / peaks
    return 100 * np.where(peaks > 1e-3 * peaks.max(1, keepdims=True), errors, 0).max(1)


def _waves(findings: Findings, seeds: int) -> None:
    errors = {dt: np.max([linear_errors(seed, dt) for seed in range(seeds)], axis=0) for dt in (2e-3, 5e-4, 2.5e-4)}
    findings.tables.append([{"dt [ms]": 1e3 * dt, "worst p [%]": p, "worst q [%]": q} for dt, (p, q) in errors.items()])
    for k, (name, most) in enumerate((("pressure", 0.5), ("flow", 1.0))):
        findings.expect(f"loops of 20 um to 20 cm at 0.25 ms, {name} [% of peak]", errors[2.5e-4][k], most=most)
        findings.expect(f"loops, order of the {name} error", order_of(errors[2e-3][k], errors[5e-4][k], 4), least=1.2)


def _rigid(findings: Findings) -> None:
    """Two tubes side by side share an oscillating flow by their impedances R + i omega L."""
    tubes, density, viscosity = {"wide": (0.3, 2e-3), "narrow": (0.05, 8e-4)}, 1050, 4e-3
    vessels = [vessel(name, "a", "b", length, radius=radius) for name, (length, radius) in tubes.items()]
    vessels += [vessel("feed", "in", "a", 0.01, radius=3e-3), vessel("drain", "b", "out", 0.01, radius=3e-3)]
    inflow: dict[str, Any] = {"harmonic": [0, 1], "amplitude": [2e-6, 3e-6], "phase": [0, 0]}
    settings = {"inlet": [{"node": "in", "flow": inflow, "period": 0.5}], "outlet": [{"node": "out", "p_out": 1e3}]}
    result = run(build_case({"blood": BLOOD, "defaults": {"young": "rigid"}, "vessel": vessels} | settings))
    time, _, flow, _ = result.waveform("narrow")
    exact = np.zeros(len(time))
    for omega, amplitude in zip((0, 4 * np.pi), inflow["amplitude"], strict=True):
        wide, narrow = (x * (8 * viscosity / r**2 + 1j * omega * density) / r**2 for x, r in tubes.values())
        exact += (amplitude * wide / (wide + narrow) * np.exp(1j * omega * time)).real
    findings.expect(
        "rigid tubes side by side, flow [% of peak]", 100 * abs(flow - exact).max() / exact.max(), most=0.01
    )


def _volume(findings: Findings) -> None:
    t_end, flow = 0.2, 1e-5  # reached at t_end, along a straight line
    inlet = {"node": "in", "flow": {"time": [0, t_end], "flow": [0, flow]}}
    case = looped_network(0, inlet=[inlet], run={"t_end": t_end}, output={"fields": t_end})
    case.outlets.r1[:] = case.outlets.r2[:] = case.outlets.c[:] = np.nan
    case.outlets.reflection[:], case.vessels.radius_out = 1, 0.9 * case.vessels.radius_in
    result = run(case)
    before, after = volumes(result)
    findings.expect(
        "volume: the fewer of cells and links", min(result.attributes[key] for key in ("cells", "links")), least=9
    )
    findings.expect("volume: balance, relative", abs(after - before - flow * t_end / 2) / before, most=ROUND_OFF)


def circuits(options: Options) -> Findings:
    findings = Findings("links and circuits: looped networks of every length, rigid tubes, and the volume balance")
    _waves(findings, 2 if options.quick else 6)
    _rigid(findings)
    _volume(findings)
    return findings

"""What to expect of a sound case before running it, and warnings where that is implausible."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parflow.interface import override
from parflow.model import limits
from parflow.model.approach import Approach, approach_of
from parflow.model.boundaries import Inlet
from parflow.model.case import Case, duration_of, has_elements, period_of, source_of, written_period
from parflow.model.checks import require_sound
from parflow.model.division import Division, divide
from parflow.model.doubts import warn_of_elements, warn_of_gravity
from parflow.model.graph import all_reach
from parflow.model.linear import LinearNetwork, inlet_harmonics
from parflow.model.pacing import paced
from parflow.model.plausibility import MMHG, warn_of_units
from parflow.model.problems import Problems, printable, quoted, several
from parflow.model.resting import volume_in_stores
from parflow.model.settling import settled
from parflow.model.shape import Stretches
from parflow.model.threads import one_thread
from parflow.model.timing import default_step


@dataclass(slots=True)
class Summary:
    """Figures of a sound case, in SI units, from the vessels at rest."""

    case: Case  # settled for the solver
    vessels: int
    elements: int
    division: Division
    volume: float
    compliance: float  # of the vessels and the Windkessels together
    resistance: float | None  # seen from the first inlet; None if nothing drains the network
    mean_pressure: float | None  # at the first inlet
    time_step: float
    limiting_vessel: str | None
    steps: int
    approach: Approach
    warnings: list[str]

    def mesh_text(self) -> str:
        cells, links = int(self.division.cells.sum()), int(self.division.links.sum())
        parts = [f"{cells:,} cells"] * bool(self.vessels) + [several(links, "link")] * bool(links)
        return ", ".join(parts + [several(self.elements, "element")] * bool(self.elements))

    def step_text(self) -> str:
        step = f"{1e3 * self.time_step:.3g} ms"
        return f"about {step}, set by {printable(self.limiting_vessel)}" if self.limiting_vessel else step


def _divides(period: float, cycle: float) -> bool:
    return abs(cycle / period - round(cycle / period)) <= 1e-6


def _doubts_of(inlet: Inlet, case: Case, cycle: float) -> dict[str, str]:
    waveform, samples, found = inlet.waveform, inlet.waveform.over_a_period(), {}
    if inlet.quantity != "pressure" and not inlet.is_outlet and samples.mean() < -1e-3 * abs(samples).max():
        found["drains"] = (
            f"the mean {inlet.quantity} is negative, so it drains the network. That is right for an outflow; "
            "an inflow is positive, whichever way its vessel points."
        )
    if waveform.is_constant or not (period := waveform.period):
        return found
    values = waveform.values
    if len(values) and waveform.time[-1] > period * (1 + 1e-6):
        found["cut"] = (
            f"the waveform lasts {waveform.time[-1]:g} s; what lies past the period of {period:g} s is not used."
        )
    elif len(values) and duration_of(case) > period and (gap := abs(values[-1] - values[0]) / np.ptp(values)) > 0.05:
        found["open"] = (
            f"the waveform does not close its period: its last value differs from its first by {gap:.0%} of its range."
        )
    if not _divides(period, cycle):
        found["beats"] = f"its period does not divide the cycle of {cycle:g} s, so the solution will not repeat."
    return found


def _warn_of_inlets(case: Case, problems: Problems) -> str:
    """Returns why they keep the run from becoming periodic, if they do."""
    cycle = period_of(case) or 1.0
    found = [(inlet.origin, _doubts_of(inlet, case, cycle)) for inlet in case.inlets]
    for kind in "cut", "open", "beats", "drains":
        problems.first_of([(place, doubts[kind]) for place, doubts in found if kind in doubts])
    for waveform in case.waveforms:
        if not waveform.is_constant and duration_of(case) > cycle and not _divides(waveform.period or cycle, cycle):
            text = f"an outside pressure has a period of {waveform.period:g} s, which does not divide the cycle"
            problems.warn(case.file, f"{text} of {cycle:g} s, so the solution will not repeat.")
            return "An outside pressure's period does not fit into the cycle."
    return "The inlets' periods do not fit into one cycle." * any("beats" in doubts for _, doubts in found)


def _wave_speeds(stretches: Stretches, density: float) -> np.ndarray:
    """Each vessel's fastest, at rest."""
    return stretches.most(np.maximum(*(wall.wave_speed(wall.rest_area, density) for wall in stretches.walls)))


def _time_step(case: Case, division: Division, speed: np.ndarray, problems: Problems) -> tuple[float, str | None]:
    """The step, and the vessel whose cells set it, if any do."""
    cells = division.cells
    allowed = np.where(cells > 0, case.run.cfl * case.vessels.length / cells / speed, np.inf)
    if not (allowed < division.longest_step).any():
        return division.longest_step, None
    worst = allowed.argmin()
    usual = min(np.quantile(allowed, 0.1, method="higher"), division.longest_step)
    if len(cells) > 2 and usual > 3 * allowed[worst]:
        remedy = override("run.dt", f'"{1e3 * default_step(case):.2g} ms"')
        remedy += f" and {override('run.short_vessels', quoted('links'))}" * (case.run.short_vessels == "cells")
        message = (
            f"this vessel sets the time step, {usual / allowed[worst]:.0f} times shorter than nine in ten others "
            f"need: its cells are {1e3 * case.vessels.length[worst] / cells[worst]:.3g} mm long and its waves run at "
            f"{speed[worst]:.3g} m/s. With {remedy} it would not."
        )
        is_worst = np.arange(len(cells)) == worst
        problems.rows(case.vessels.origin, "step", is_worst, message, case.vessels.name, warning=True)
    return allowed[worst], str(case.vessels.name[worst])


def _resistance(network: LinearNetwork, factors: Any) -> float | None:
    """Seen from the first inlet."""
    case, first = network.case, network.case.inlets[0].node
    push = np.zeros(len(case.nodes))
    push[first] = 1
    response, vessels = factors.solve(push), case.vessels
    at_inlet = (vessels.start == first) | (vessels.end == first)
    if has_elements(case)[first]:
        leaving = (case.elements.start == first) * 1.0 - (case.elements.end == first)
        flow = network.element_flows(0, response) @ leaving
        flow += network.along(0, response, 0.5)[1] @ ((vessels.start == first) * 1.0 - (vessels.end == first))
        flow += response[first] * network.outlet_admittance(0)[case.outlets.node == first].sum()
    else:
        flow = abs(network.along(0, response, 0.5)[1][at_inlet][0])
    total = network.lines.resistance.sum() + network.resistance.sum() + network.least_resistance
    return response[first] / flow if response[first] and flow > 1e-9 * response[first] / total else None


def _steady_factors(network: LinearNetwork) -> Any:
    case = network.case
    if not (case.inlets and case.elements.are_linear and all_reach(case, network.drains())):
        return None
    try:
        network.add_jets(inlet_harmonics(case, period_of(case) or 1.0, 1)[0])
        return network.factorised(0)
    except RuntimeError:  # resistances so unlike that the matrix is singular in floating point
        return None


@one_thread()
def summarise(
    case: Case, division: Division | None = None, check_mesh: Callable[[Case, Division], None] | None = None
) -> Summary:
    """Check a case. Raises InputError with every problem found, or says what to expect.

    `check_mesh` may refuse a vast bed before the solve, which would take long.
    """
    require_sound(case)
    problems, given_period, written_cycle = Problems(), case.run.period, written_period(case)
    with np.errstate(all="ignore"):
        written, case = case, settled(case, blood_problems := Problems())
        stretches = Stretches.of(case)
        division, speed = division or divide(case, stretches), _wave_speeds(stretches, case.blood.density)
        warn_of_units(written, speed, problems)
        doubts_units = bool(problems.warnings)
        time_step, limiting = _time_step(case, division, speed, problems)
        obstacle = _warn_of_inlets(paced(written), problems)
        warn_of_elements(written, problems)
        warn_of_gravity(written, problems)
        if given_period and abs(given_period / (written_cycle or 1.0) - 1) > 1e-6:
            message = f"period is not used, because the inlets' is {written_cycle:g} s. heart_rate changes that."
            problems.warn(source_of(case, "run.period").place, message)
        steps = duration_of(case) / time_step
        if not steps < limits.STEPS:
            problems.error(
                case.file,
                f"{printable(limiting or 'dt')} sets a time step of {time_step:.3g} s, which makes {steps:.3g} steps; "
                f"the limit is {limits.STEPS:.0e}.",
            )
        problems.raise_errors()
        network = LinearNetwork(case)
        if check_mesh and network.is_dense:
            check_mesh(written, division)
        factors, resistance, pressure, nodes = _steady_factors(network), None, None, None
        if factors:
            nodes = network.node_pressures(0, inlet_harmonics(case, period_of(case) or 1.0, 1)[0], factors)
            resistance, pressure = _resistance(network, factors), float(nodes[case.inlets[0].node])
        approach = approach_of(network, factors, nodes, Problems() if doubts_units else problems)
    if pressure is not None and len(case.vessels) and not doubts_units and not -50 < pressure / MMHG < 250:
        problems.warn(
            case.file,
            f"the mean pressure would be about {pressure / MMHG:.3g} mmHg. Check the inflow and the resistances.",
        )
    return Summary(
        case=case,
        vessels=len(case.vessels),
        elements=len(written.elements),
        division=division,
        volume=float(network.lines.volume.sum()) + volume_in_stores(case),
        compliance=float(network.lines.compliance.sum() + network.c.sum() + network.compliance.sum()),
        resistance=resistance,
        mean_pressure=pressure,
        time_step=float(time_step),
        limiting_vessel=limiting,
        steps=int(steps) + 1,
        approach=replace(approach, obstacle=obstacle or approach.obstacle),
        warnings=list(dict.fromkeys(problems.warnings + blood_problems.warnings)),
    )

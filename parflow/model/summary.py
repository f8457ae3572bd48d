"""What to expect of a sound case before running it, and warnings where that is implausible."""

from dataclasses import dataclass

import numpy as np

from parflow.model import limits
from parflow.model.case import Case, duration_of, period_of
from parflow.model.checks import require_sound
from parflow.model.division import Division, divide
from parflow.model.graph import all_reach
from parflow.model.linear import LinearNetwork, inlet_harmonics
from parflow.model.problems import Problems, printable
from parflow.model.shape import Stretches
from parflow.model.vessels import ADAN

MMHG = 133.322387415


@dataclass(slots=True)
class Summary:
    """Figures of a sound case, in SI units, from the vessels at rest."""

    vessels: int
    division: Division
    volume: float
    compliance: float  # of the vessels and the Windkessels together
    resistance: float | None  # seen from the first inlet; None if nothing drains the network
    mean_pressure: float | None  # at the first inlet
    time_step: float
    limiting_vessel: str | None
    steps: int
    warnings: list[str]

    def mesh_text(self) -> str:
        cells, links = int(self.division.cells.sum()), int(self.division.links.sum())
        return f"{cells:,} cells" + f", {links:,} link{'s' * (links > 1)}" * bool(links)

    def step_text(self) -> str:
        step = f"{1e3 * self.time_step:.3g} ms"
        return f"about {step}, set by {printable(self.limiting_vessel)}" if self.limiting_vessel else step


def _warn_of_units(case: Case, speed: np.ndarray, problems: Problems) -> None:
    v, blood = case.vessels, case.blood
    radius = np.maximum(v.radius_in, v.radius_out)

    def warn(column: str, bad: np.ndarray, values: np.ndarray, message: str) -> None:
        problems.rows(v.origin, column, bad, lambda row: message.format(values[row]), v.name, warning=True)

    warn("radius", radius > 0.05, radius, 'radius is {:g} m. Is the column in mm or cm? Then head it "radius [mm]".')
    warn("length", v.length > 2, v.length, 'length is {:g} m. Is the column in mm or cm? Then head it "length [cm]".')
    is_thick = (v.thickness != ADAN) & (v.thickness > 2 * radius)
    warn(
        "thickness",
        is_thick,
        v.thickness,
        'thickness is {:g} m, more than the diameter. Is it in mm? Then head it "thickness [mm]".',
    )
    is_odd = ~v.is_rigid & ((speed > 50) | (speed < np.where(v.of_kind("power") == 1, 1.0, 0.05)))
    warn(
        "e_inf",
        is_odd,
        speed,
        "the wave speed is {:.3g} m/s, where arteries have 3 to 15. Are modulus and thickness in Pa and m?",
    )
    if (case.run.dx or 0) >= 0.2:
        problems.warn(f"{case.file}, [run]", f'dx is {case.run.dx:g} m. Is it in mm? Then write "{case.run.dx:g} mm".')
    if (case.run.dt or 0) > (period_of(case) or np.inf) / 20:
        problems.warn(
            f"{case.file}, [run]",
            f'dt is {case.run.dt:g} s, too long to follow the cycle. Is it in ms? Then write "{case.run.dt:g} ms".',
        )
    if not 500 < blood.density < 2500:
        problems.warn(
            f"{case.file}, [blood]",
            f'density is {blood.density:g} kg/m^3; blood has about 1060. For CGS write "1.06 g/cm^3".',
        )
    if blood.viscosity > 0.02:
        problems.warn(
            f"{case.file}, [blood]",
            f'viscosity is {blood.viscosity:g} Pa*s; blood has about 0.004. For CGS write "0.04 poise".',
        )


def _warn_of_inlets(case: Case, problems: Problems) -> None:
    period, draining = period_of(case) or 1.0, []
    for inlet in case.inlets:
        waveform, samples = inlet.waveform, inlet.waveform.over_a_period()
        if inlet.quantity != "pressure" and samples.mean() < -1e-3 * abs(samples).max():
            draining.append(inlet)
        if inlet.quantity == "flow" and abs(samples).max() > 0.01:
            problems.warn(
                inlet.origin,
                f"the flow peaks at {abs(samples).max():g} m^3/s; a heart gives 0.0006. Is it in mL/s? "
                'Then head it "flow [mL/s]".',
            )
        if waveform.is_constant or not waveform.period:
            continue
        values, repeats = waveform.values, duration_of(case) > waveform.period
        if len(values) and repeats and (gap := abs(values[-1] - values[0]) / np.ptp(values)) > 0.05:
            problems.warn(
                inlet.origin,
                "the waveform does not close its period: "
                f"its last value differs from its first by {gap:.0%} of its range.",
            )
        if waveform.period > 60 and repeats:
            problems.warn(
                inlet.origin, f'the period is {waveform.period:g} s. Is the time in ms? Then head it "time [ms]".'
            )
        if abs(period / waveform.period - round(period / waveform.period)) > 1e-6:
            problems.warn(
                inlet.origin, f"its period does not divide the cycle of {period:g} s, so the solution will not repeat."
            )
    if draining:
        problems.warn(
            draining[0].origin,
            f"the mean {draining[0].quantity} is negative, so it drains the network. Positive is inwards, "
            "whichever way the vessel points." + f" ({len(draining) - 1:,} more like it.)" * (len(draining) > 1),
        )


def _wave_speeds(stretches: Stretches, density: float) -> np.ndarray:
    """Each vessel's fastest, at rest."""
    return stretches.most(np.maximum(*(wall.wave_speed(wall.rest_area, density) for wall in stretches.walls)))


def _time_step(case: Case, division: Division, speed: np.ndarray, problems: Problems) -> tuple[float, str | None]:
    """The step, and the vessel whose cells set it, if any do."""
    cells = division.cells
    allowed = np.where(cells > 0, case.run.cfl * case.vessels.length / cells / speed, np.inf)
    worst = allowed.argmin()
    if allowed[worst] >= division.longest_step:
        return division.longest_step, None
    usual = min(np.quantile(allowed, 0.1, method="higher"), division.longest_step)
    if len(cells) > 2 and usual > 3 * allowed[worst]:
        message = (
            f"this vessel sets the time step, {usual / allowed[worst]:.0f} times shorter than nine in ten others "
            f"need: its cells are {1e3 * case.vessels.length[worst] / cells[worst]:.3g} mm long and its waves run at "
            f"{speed[worst]:.3g} m/s. With no dx, cells or short_vessels given, no vessel would shorten the step."
        )
        is_worst = np.arange(len(cells)) == worst
        problems.rows(case.vessels.origin, "step", is_worst, message, case.vessels.name, warning=True)
    return allowed[worst], str(case.vessels.name[worst])


def _mean_flow(network: LinearNetwork) -> tuple[float | None, float | None]:
    """Resistance and mean pressure at the first inlet."""
    case = network.case
    if not case.inlets or not all_reach(case, network.drains()):
        return None, None
    try:
        factors = network.factorised(0)
    except RuntimeError:  # resistances so unlike that the matrix is singular in floating point
        return None, None
    means, first = inlet_harmonics(case, period_of(case) or 1.0, 1)[0], case.inlets[0].node
    push = np.zeros(len(case.nodes))
    push[first] = 1
    response, vessels = factors.solve(push), case.vessels
    at_inlet = (vessels.start == first) | (vessels.end == first)
    flow = abs(network.along(0, response, 0.5)[1][at_inlet][0])
    resistance = response[first] / flow if flow > 1e-9 * response[first] / network.lines.resistance.sum() else None
    return resistance, float(network.node_pressures(0, means, factors)[first])


def _outlet_resistance(case: Case) -> float:
    r1, r2, _, _ = case.outlets.circuit()
    conductance = (1 / (r1 + r2)[r1 + r2 > 0]).sum()
    return 1 / conductance if conductance else np.inf


def summarise(case: Case, division: Division | None = None) -> Summary:
    """Check a case. Raises InputError with every problem found, or says what to expect."""
    require_sound(case)
    problems = Problems()
    with np.errstate(all="ignore"):
        stretches = Stretches.of(case)
        division, speed = division or divide(case, stretches), _wave_speeds(stretches, case.blood.density)
        _warn_of_units(case, speed, problems)
        time_step, limiting = _time_step(case, division, speed, problems)
        _warn_of_inlets(case, problems)
        steps = duration_of(case) / time_step
        if not steps < limits.STEPS:
            problems.error(
                case.file,
                f"{printable(limiting or 'dt')} sets a time step of {time_step:.3g} s, which makes {steps:.3g} steps; "
                f"the limit is {limits.STEPS:.0e}.",
            )
        problems.raise_errors()
        network = LinearNetwork(case)
        resistance, pressure = _mean_flow(network)
    if pressure is not None and not -50 < pressure / MMHG < 250:
        problems.warn(
            case.file,
            f"the mean pressure would be about {pressure / MMHG:.3g} mmHg. "
            "Check the units of the inflow and of the resistances (Pa*s/m^3).",
        )
    elif pressure is not None and pressure < 0.2 * case.vessels.p_ext.min():
        problems.warn(
            case.file,
            f"the mean pressure would be about {pressure / MMHG:.3g} mmHg, far below p_ext. "
            'Are the resistances in CGS? Then head them "r1 [dyn*s/cm^5]".',
        )
    elif (outflow := _outlet_resistance(case)) < 1e6:
        problems.warn(
            case.file,
            f"the outlets together resist {outflow:.3g} Pa*s/m^3, where a body has 1e8. Are they in CGS? "
            'Then head them "r1 [dyn*s/cm^5]".',
        )
    return Summary(
        vessels=len(case.vessels),
        division=division,
        volume=float(network.lines.volume.sum()),
        compliance=float(network.lines.compliance.sum() + network.c.sum()),
        resistance=resistance,
        mean_pressure=pressure,
        time_step=float(time_step),
        limiting_vessel=limiting,
        steps=int(steps) + 1,
        warnings=list(dict.fromkeys(problems.warnings)),
    )

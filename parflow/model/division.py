"""Divides each vessel into cells or into links (docs/method.md, "The mesh")."""

import math
from dataclasses import dataclass

import numpy as np

from parflow.errors import InputError
from parflow.model import limits
from parflow.model.case import Case, end_at, source_of
from parflow.model.columns import counting, either, given, of_waveforms, starts_of
from parflow.model.pacing import paced
from parflow.model.rheology import friction_of
from parflow.model.shape import Stretches
from parflow.model.timing import default_step
from parflow.model.wall import is_kelvin_voigt

FLOW_SPEED, FLOW_SHARE = 1.0, 0.2  # room for the flow's own velocity: so many m/s, or this share of slower waves
THINNING, END_CELLS = 0.6, 4  # a long vessel is as accurate with this share of the cells that the step allows
LINK_LENGTH = 1.6  # in the distance that a wave runs in a step
MOST_STIFFENING = 1.5  # by the expected pressure, which is only a guess
LEAST_CELLS = 4  # fewer cannot tell a smooth extremum from a front
SHORTEST_SUCKED = 0.4  # in cells that the step allows: a longer vein under suction gets cells, and shortens the step
CELL_DRAG = 0.25  # the most kappa dt / A: past it pressure diffuses, and upwind cells would add to that
CELL_CHANGE, LINK_CHANGE = 0.1, 0.2  # the most that the shape may change along one
EVEN_LINKS = 20  # up to so many are spread evenly beside a bend, so that none reaches far from it
FASTEST_FEATURE = 0.5  # the angular frequency that links follow into a narrow vessel, times the default step
_SLACK = 1e-9


@dataclass(slots=True)
class Division:
    """A vessel has cells or links, never both. Either is a piece of it."""

    cells: np.ndarray  # per vessel
    links: np.ndarray
    link_stops: np.ndarray  # per link: where it ends, as a fraction of its vessel's length
    longest_step: float  # infinite if the cells alone set the step

    def link_spans(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The vessel, start and stop of each link."""
        vessel, within = counting(self.links)
        return vessel, np.where(within, np.roll(self.link_stops, 1), 0.0), self.link_stops

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The vessel, centre and width of each piece, as fractions of the vessel's length."""
        counts, (_, start, stop) = self.cells + self.links, self.link_spans()
        vessel, within = counting(counts)
        centre, width, is_link = (within + 0.5) / counts[vessel], 1 / counts[vessel], self.links[vessel] > 0
        centre[is_link], width[is_link] = 0.5 * (start + stop), stop - start
        return vessel, centre, width

    def as_fine_as(self, other: "Division") -> "Division":
        """With the other's numbers of cells and links, so that a result changes smoothly with its case."""
        agrees, stops = self.links == other.links, other.link_stops.copy()
        stops[np.repeat(agrees, other.links)] = self.link_stops[np.repeat(agrees, self.links)]
        step = other.longest_step if math.inf in (self.longest_step, other.longest_step) else self.longest_step
        return Division(other.cells, other.links, stops, step)


def _expected_pressure(case: Case) -> float:
    """The mean that the outlets make of the inflow, or a pressure inlet's highest."""
    r1, r2, _, p_out = case.outlets.circuit()
    inflow, pressures, resists = 0.0, [p_out[~case.outlets.reflects].max(initial=-math.inf)], r1 + r2 > 0
    for inlet, end in zip(case.inlets, end_at(case, [inlet.node for inlet in case.inlets]), strict=True):
        values = inlet.waveform.over_a_period()
        if inlet.quantity == "pressure":
            pressures.append(values.max())
        elif inlet.quantity == "flow":
            inflow += values.mean()
        else:
            inflow += values.mean() * (
                np.pi * (case.vessels.radius_in, case.vessels.radius_out)[end % 2][end // 2] ** 2
            )
    if resists.any() and not len(case.elements):
        conductance = 1 / (r1 + r2)[resists]
        pressures.append((inflow + (conductance * p_out[resists]).sum()) / conductance.sum())
    return max(pressures)


def _fastest_waves(case: Case, stretches: Stretches) -> np.ndarray:
    pressure, density, speeds = _expected_pressure(case), case.blood.density, []
    for wall in stretches.walls:
        at_rest = wall.wave_speed(wall.rest_area, density)
        inflated = wall.wave_speed(wall.area_at(np.maximum(pressure, wall.p_ext)), density)
        speeds.append(np.clip(inflated, at_rest, MOST_STIFFENING * at_rest))
    return stretches.most(np.maximum(*speeds))


def _drag(case: Case, stretches: Stretches) -> np.ndarray:
    """kappa / A of each stretch: the rate at which friction stops its flow."""
    return friction_of(case)[stretches.vessel] / np.minimum(*(wall.rest_area for wall in stretches.walls))


def _may_hold_a_front(case: Case) -> np.ndarray:
    """Vessels that are squeezed or started unevenly. Only cells capture shocks and pass supercritical flow."""
    holds, profiles = np.zeros(len(case.vessels), bool), case.profiles
    for values in profiles.p_ext, profiles.initial_area, profiles.initial_flow, profiles.initial_pressure:
        some = np.zeros(len(holds))
        some[profiles.vessel[given(values)]] = values[given(values)]
        holds[profiles.vessel[given(values) & (values != some[profiles.vessel])]] = True
    return holds


def _is_sucked(case: Case) -> np.ndarray:
    """Veins that some lower pressure may collapse."""
    pressures = (inlet.waveform.over_a_period().min() for inlet in case.inlets if inlet.quantity == "pressure")
    p_out, vessels = case.outlets.circuit()[3][~case.outlets.reflects], case.vessels
    peaks = (waveform.over_a_period().max() for waveform in case.waveforms)
    outside = vessels.p_ext + of_waveforms(peaks, vessels.p_ext_waveform, 0.0)
    outside += case.lifts.vessels.max(axis=1) if case.lifts else 0.0
    return (vessels.of_kind("power") > 1) & (
        outside > min(p_out.min(initial=math.inf), vessels.p_ext.min(), *pressures)
    )


def _cells_for_step(case: Case, stretches: Stretches, dt: float) -> np.ndarray:
    """None where cells would be too few, too long for the shape, or dominated by friction."""
    speed = _fastest_waves(case, stretches)
    allowed = case.run.cfl * case.vessels.length / (dt * (speed + np.minimum(FLOW_SPEED, FLOW_SHARE * speed)))
    cells = np.floor(np.minimum(allowed, THINNING * allowed + END_CELLS))
    if case.run.short_vessels == "cells":
        return np.maximum(cells, 2)
    steepness = np.where(stretches.follows_a_step(), np.inf, stretches.change() / (stretches.stop - stretches.start))
    may_choke = _is_sucked(case) & (allowed >= SHORTEST_SUCKED)
    cells = np.where(may_choke, np.maximum(cells, LEAST_CELLS), cells)
    is_gentle = (stretches.most(steepness) <= CELL_CHANGE * cells) | _may_hold_a_front(case) | may_choke
    return np.where(
        is_gentle & (cells >= LEAST_CELLS) & (stretches.most(_drag(case, stretches)) * dt <= CELL_DRAG), cells, 0
    )


def _cells_for_width(case: Case, dx: float) -> np.ndarray:
    widths = case.vessels.length / dx
    is_short = (widths < 1 - _SLACK) & (case.run.short_vessels == "links")
    is_short &= ~(_is_sucked(case) & (widths >= SHORTEST_SUCKED / 2))
    return np.where(is_short, 0, np.maximum(2, np.ceil(widths - _SLACK)))


def _links_wanted(case: Case, stretches: Stretches, dt: float, usual_step: float) -> np.ndarray:
    """Per stretch, as a real number: by its shape, or by its wavelength, which friction shortens."""
    density, share = case.blood.density, stretches.stop - stretches.start
    length = share * case.vessels.length[stretches.vessel]
    squared_speed = np.minimum(*(w.relaxed_stiffness * w.bulk(w.rest_area) / density for w in stretches.walls))
    shortening = (1 + (_drag(case, stretches) * usual_step / FASTEST_FEATURE) ** 2) ** 0.25
    by_waves = shortening * length / (case.run.dx or LINK_LENGTH * np.sqrt(squared_speed) * dt)
    by_shape = stretches.change() / LINK_CHANGE * max(1.0, usual_step / dt)
    evenly = np.minimum(np.bincount(stretches.vessel, by_shape), EVEN_LINKS)[stretches.vessel] * share
    return np.maximum.reduce([by_waves * ~case.vessels.is_rigid[stretches.vessel], by_shape, evenly])


def _require_few(case: Case, count: float, what: str) -> None:
    if not count <= limits.CELLS:
        step = source_of(case, "run.dx" if case.run.dx else "run.dt")
        raise InputError(
            f"{step.place}: the mesh would have {count:.3g} {what}; the limit is {limits.CELLS:,}. "
            f"Check the units of the lengths and of {step.name}."
        )


def _cut(case: Case, stretches: Stretches, chosen: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vessel and stop of each link. Links end at every step, and share evenly what is wanted between steps."""
    opens = np.flatnonzero(((stretches.start == 0) | stretches.follows_a_step())[chosen])
    vessel, start, stop, wanted = (v[chosen] for v in (stretches.vessel, stretches.start, stretches.stop, wanted))
    total, sizes = np.add.reduceat(wanted, opens), np.diff(opens, append=len(vessel))
    counts = np.maximum(1, np.ceil(total - _SLACK))
    _require_few(case, counts.sum(), "links")
    section, within = counting(counts.astype(int))
    share, first, last = (within + 1) / counts[section], opens[section], (opens + sizes - 1)[section]
    stops, first_link = start[first] + share * (stop[last] - start[first]), starts_of(counts.astype(int))
    for k in np.flatnonzero((sizes > 1) & (counts > 1)):
        own, links = slice(opens[k], opens[k] + sizes[k]), slice(first_link[k], first_link[k] + int(counts[k]))
        stops[links] = np.interp(
            share[links], np.r_[0, wanted[own].cumsum() / total[k]], np.r_[start[own][0], stop[own]]
        )
    return vessel[first], np.where(share == 1, stop[last], stops)


def divide(case: Case, stretches: Stretches | None = None) -> Division:
    case = paced(case)
    run, vessels, stretches, usual_step = case.run, case.vessels, stretches or Stretches.of(case), default_step(case)
    dt = run.dt or usual_step
    if not len(vessels):
        return Division(np.zeros(0, int), np.zeros(0, int), np.zeros(0), dt)
    usual = run.cells or (_cells_for_width(case, run.dx) if run.dx else _cells_for_step(case, stretches, dt))
    cells = np.where(vessels.is_rigid | vessels.is_stenosed | is_kelvin_voigt(case), 0, either(vessels.cells, usual))
    _require_few(case, cells.sum(), "cells")
    if cells.all():
        longest = dt if run.follows_dt or len(case.elements) else math.inf
        return Division(cells.astype(int), np.zeros(len(cells), int), np.zeros(0), longest)
    wanted = _links_wanted(case, stretches, dt, usual_step)
    vessel, stops = _cut(case, stretches, cells[stretches.vessel] == 0, wanted)
    return Division(cells.astype(int), np.bincount(vessel, minlength=len(cells)), stops, dt)

"""Inlets and outlets. Each is one condition on the star state of a vessel's free end."""

from typing import NamedTuple

from parflow.kernels.choking import enters_critical, leaves_critical
from parflow.kernels.imex import STAGES, Stage
from parflow.kernels.inflow import waveform_at
from parflow.kernels.layout import INLET, NO_CONVERGENCE, REFLECTION, SUPERCRITICAL, WINDKESSEL, Mesh, Waveforms, item
from parflow.kernels.outcome import SOLVED, Outcome
from parflow.kernels.stars import final_flow, first_guess, improved, is_settled, with_step
from parflow.kernels.waves import MOST_ITERATIONS, Face, Star, speed_integral, stress
from parflow.simd.lanes import (
    LANES,
    Lanes,
    Record,
    bits,
    fetch,
    first_lane,
    kernel,
    load,
    pointwise,
    spread,
    sqrt,
    stash,
    store,
    where,
)


class Condition(NamedTuple):
    """pressure p + flow q + velocity u = target, with q and u pointing out of the vessel."""

    pressure: Lanes
    flow: Lanes
    velocity: Lanes
    target: Lanes


class Capacitor(NamedTuple):
    """A Windkessel's implicit stage: p_c = idle + resistance q."""

    idle: Lanes
    resistance: Lanes


@pointwise
def newton_step(condition: Condition, star: Star, density: float) -> Lanes:
    residual = condition.pressure * star.pressure + (condition.flow * star.area + condition.velocity) * star.u
    slope = (condition.pressure * density * star.c - condition.velocity) * star.c
    return (condition.target - residual) / (slope - condition.flow * star.area * star.slack)


@kernel
def inlet_condition(inlets: Record, waveforms: Waveforms, time: float) -> Condition:
    for k in range(LANES):
        if inlets.waveform[k] >= 0:
            inlets.value[k] = waveform_at(waveforms, inlets.waveform[k], time)
    flow, velocity = load(inlets.sets_flow, 0), load(inlets.sets_velocity, 0)
    return Condition(load(inlets.sets_pressure, 0), -flow, -velocity, load(inlets.value, 0))


@pointwise
def _known_charge(windkessels: Record, stage: Stage) -> Lanes:
    p_c = load(windkessels.p_c, 0)
    return p_c + stage.carried * load(windkessels.p_c_source, 0) if stage.carried else p_c


@pointwise
def capacitor_of(windkessels: Record, stage: Stage) -> Capacitor:
    """C dp_c/dt = q - (p_c - p_out) / R2, taken implicitly so that a tiny R2 C stays stable.

    With R2 = 0 this leaves a resistance, and with R1 = 0 as well a fixed pressure.
    """
    known = _known_charge(windkessels, stage)
    share = stage.implicit_step / (load(windkessels.time_constant, 0) + stage.implicit_step)
    return Capacitor(known + share * (load(windkessels.p_out, 0) - known), share * load(windkessels.r2, 0))


@pointwise
def charge(windkessels: Record, stage: Stage, p_c: Lanes) -> None:
    if stage.number == STAGES - 1:
        store(windkessels.p_c, 0, p_c)  # the implicit scheme is stiffly accurate
        return
    source = stage.source_weight * (p_c - _known_charge(windkessels, stage))
    store(windkessels.p_c_source, 0, source + load(windkessels.p_c_source, 0) if stage.number else source)


@pointwise
def outgoing_velocity(outlets: Record, ends: Record, area: Lanes, pressure: Lanes, c: Lanes, density: float) -> Lanes:
    """w = int c_relaxed/A dA + (p - p_relaxed) / (rho (c + c_relaxed)), the velocity of a purely outgoing wave.

    It is exact both for waves much slower and for waves much faster than the wall's relaxation.
    """
    ratio, per_rest_area = load(outlets.relaxed_ratio, 0), load(ends.per_rest_area, 0)
    integral = speed_integral(ends, 1.0 / per_rest_area, sqrt(sqrt(area * per_rest_area)), density)
    viscous = pressure - load(outlets.p_ext, 0) - ratio * load(ends.stiffness, 0) * stress(ends, area)
    return sqrt(ratio) * integral + viscous / (density * c * (1.0 + sqrt(ratio)))


@kernel
def reflection_step(outlets: Record, ends: Record, star: Star, density: float) -> Lanes:
    """Newton step on (1 + R) u = (1 - R) w."""
    reflection = load(outlets.reflection, 0)
    outgoing = outgoing_velocity(outlets, ends, star.area, star.pressure, star.c, density)
    miss = (1.0 + reflection) * star.u - (1.0 - reflection) * outgoing
    slope = 2.0 * star.c + (1.0 + reflection) * (star.slack - (star.c - star.u))
    return miss / (slope - miss)  # Newton on A times it, so that a closed end passes no flow at all


@pointwise
def solve_terminals(mesh: Mesh, nodes: Record, shelf: int, stage: Stage, density: float) -> Outcome:
    """From `mesh.faces` to `mesh.stars`, at `shelf`."""
    ends, zero = item(mesh.ends, nodes.first), spread(0.0)
    condition, capacitor = Condition(zero, zero, zero, zero), Capacitor(zero, zero)
    if nodes.kind == INLET:
        condition = inlet_condition(item(mesh.inlets, nodes.terminal), mesh.waveforms, stage.time)
    elif nodes.kind == WINDKESSEL:
        windkessels = item(mesh.windkessels, nodes.terminal)
        capacitor = capacitor_of(windkessels, stage)
        condition = Condition(spread(1.0), -(load(windkessels.r1, 0) + capacitor.resistance), zero, capacitor.idle)

    face = fetch(mesh.faces, shelf, Face)
    star, iteration = first_guess(ends, face, density), 0
    while True:
        if nodes.kind == REFLECTION:
            step = reflection_step(item(mesh.reflections, nodes.terminal), ends, star, density)
        else:
            step = newton_step(condition, star, density)
        choked = leaves_critical(star) & (step < 0.0)
        star, iteration = with_step(star, where(choked, 0.0, step)), iteration + 1
        if not bits(~is_settled(star)) or iteration == MOST_ITERATIONS:
            break
        star = improved(ends, face, star, is_settled(star), density)
    if nodes.kind == INLET:  # a pressure gives way to critical flow, but a prescribed flow cannot
        forced = (choked | enters_critical(star)) & (condition.pressure <= 0.0)
        if bits(forced):
            return Outcome(SUPERCRITICAL, first_lane(forced))
    if bits(~is_settled(star)):
        return Outcome(NO_CONVERGENCE, first_lane(~is_settled(star)))

    stash(mesh.stars, shelf, star)
    if nodes.kind == WINDKESSEL:
        charge(item(mesh.windkessels, nodes.terminal), stage, capacitor.idle + capacitor.resistance * final_flow(star))
    return SOLVED

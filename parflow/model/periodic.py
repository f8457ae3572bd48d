"""An estimate of the periodic state at the start of a cycle, from the linear network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.interface import override
from parflow.model.case import Case, period_of, source_of
from parflow.model.graph import all_reach
from parflow.model.linear import LinearNetwork, inlet_harmonics
from parflow.model.problems import quoted
from parflow.model.resting import Beginning, beginning_at_rest, beginning_from
from parflow.model.threads import one_thread

STATIONS = np.linspace(0, 1, 5)
MOST_HARMONICS = 30
SOLVED_VESSELS = 2_000_000  # a large network gets as many harmonics as keep the work below this


@dataclass(slots=True)
class Estimate:
    """Per vessel. The nonlinear mean differs a little from it, and would drift away slowly.

    That drift has the shape of the network's slowest mode. If a cycle stores the mode-weighted
    volume V, then raising all pressures by `gain` V times the mode removes what is left of it.
    """

    pressure: np.ndarray  # [vessel, station]
    relaxed_pressure: np.ndarray
    flow: np.ndarray
    capacitor: np.ndarray  # per outlet, as is its mode
    mode: np.ndarray
    capacitor_mode: np.ndarray
    gain: float
    volume: float  # a scale for the stored volume

    def take(self, rows: np.ndarray, outlets: np.ndarray) -> "Estimate":
        pressure, relaxed, flow, mode = (
            one[rows] for one in (self.pressure, self.relaxed_pressure, self.flow, self.mode)
        )
        capacitor, capacitor_mode = self.capacitor[outlets], self.capacitor_mode[outlets]
        return Estimate(pressure, relaxed, flow, capacitor, mode, capacitor_mode, self.gain, self.volume)


def at_mean_pressure(case: Case, means: np.ndarray, by_spans: bool = True) -> LinearNetwork:
    network = LinearNetwork(case, None, by_spans)
    if not all_reach(case, network.drains()):
        raise InputError(
            f"{source_of(case, 'run.start').place}: a {case.run.start} start needs an open outlet or a pressure inlet. "
            f"Use {override('run.start', quoted('rest'))}."
        )
    for _ in range(3):  # wider vessels resist less
        network.add_jets(means)
        network = LinearNetwork(case, network.along(0, network.node_pressures(0, means), 0.5)[0], by_spans)
    network.add_jets(means)
    return network


def slowest_mode(network: LinearNetwork, factors: Any, compliance: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Its shape in the vessels and in the capacitors, and its decay time; by inverse iteration."""
    case = network.case
    share = network.r2 * network.outlet_admittance(0)  # of a capacitor's charge, what flows back in
    vessels, capacitors, decay_time = np.ones(len(compliance)), np.ones(len(share)), 0.0
    stores = np.ones(len(case.elements))
    for _ in range(30):
        fed = np.bincount(case.vessels.nodes().ravel(), np.repeat(compliance * vessels / 2, 2), len(case.nodes))
        fed = fed + np.bincount(case.elements.start, network.compliance * stores, len(case.nodes)).astype(float)
        fed[case.outlets.node] += share * network.c * capacitors
        pressures = factors.solve(fed * ~network.is_fixed)
        vessels = network.along(0, pressures, 0.5)[0]
        capacitors = share * (
            pressures[case.outlets.node] + np.where(share > 0, network.r1, 0) * network.c * capacitors
        )
        stores = pressures[case.elements.start]
        previous, decay_time = decay_time, np.r_[vessels, capacitors, stores, 1e-300].max()
        vessels, capacitors, stores = vessels / decay_time, capacitors / decay_time, stores / decay_time
        if abs(decay_time - previous) < 1e-4 * decay_time:
            break
    return vessels, capacitors, decay_time


def estimate_periodic_state(case: Case) -> tuple[Estimate, Beginning]:
    """Or the steady state of the mean inflow, for that start."""
    count, period, pulses = len(case.vessels), period_of(case) or 1.0, case.run.start != "steady"
    harmonics = inlet_harmonics(
        case, period, 1 + pulses * int(np.clip(SOLVED_VESSELS // (count or 1), 3, MOST_HARMONICS))
    )
    # The paper's scheme keeps the coarser estimate, so that results stored with it repeat.
    network = at_mean_pressure(case, harmonics[0], by_spans=case.run.short_vessels == "links")
    pressure, relaxed, flow = np.zeros((3, count, len(STATIONS)))
    capacitor, at_nodes, in_elements = (np.zeros(len(rows)) for rows in (case.outlets, case.nodes, case.elements))
    r1 = np.where(case.outlets.reflects, 0, network.r1)

    for number, amplitudes in enumerate(harmonics):
        if number and not (abs(amplitudes) > 1e-9 * abs(harmonics).max(axis=0)).any():
            continue
        omega = 2 * np.pi * number / period
        nodes = network.node_pressures(omega, amplitudes)
        shapes, relaxing = network.lines.shapes(omega), network.lines.relaxing(omega)
        for station in np.argsort(abs(STATIONS - 0.5)):  # mirror images in turn, which share their shapes
            p, q = network.along(omega, nodes, STATIONS[station], shapes)
            pressure[:, station] += p.real
            relaxed[:, station] += (p * relaxing).real
            flow[:, station] += q.real
        at_outlet = nodes[case.outlets.node]
        outflow = (at_outlet - (0 if number else network.p_out)) * network.outlet_admittance(omega)
        capacitor += (at_outlet - r1 * outflow).real
        at_nodes += nodes.real
        in_elements += network.element_flows(omega, nodes).real

    mode, capacitor_mode, decay_time = slowest_mode(network, network.factorised(0), network.lines.compliance)
    capacity = mode**2 @ network.lines.compliance + capacitor_mode**2 @ network.c
    is_corrected = capacity and pulses and not len(case.elements)
    gain = 1 / (np.expm1(min(period / decay_time, 100)) * capacity) if is_corrected else 0.0
    volume = network.lines.volume.sum() + network.c @ (1e4 + abs(capacitor))
    estimate = Estimate(pressure, relaxed, flow, capacitor, mode, capacitor_mode, gain, volume)
    return estimate, beginning_from(case, at_nodes, in_elements)


@one_thread()
def start_of(case: Case) -> tuple[Estimate | None, Beginning]:
    """Of a settled case. No estimate is a start from rest."""
    if case.run.start != "rest" and case.elements.are_linear:
        return estimate_periodic_state(case)
    if len(case.elements) or case.run.junction_losses:
        return None, beginning_at_rest(case)
    return None, Beginning(np.zeros(len(case.nodes)), np.zeros(0))  # links begin their own nodes

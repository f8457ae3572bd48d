"""Gives a bare network its inlets and outlets: the file's own, or else the usual ones."""

import numpy as np

from parflow.errors import InputError
from parflow.geometry.graph import Conditions
from parflow.geometry.inflow import check_speed, flow_text, usual_flows, usual_shape
from parflow.geometry.readers.simvascular import Windkessels
from parflow.geometry.wishes import Inflow
from parflow.model.boundaries import Inlet, Outlets, Waveform
from parflow.model.case import Case, degrees, end_at
from parflow.model.columns import given, repeats, tidy
from parflow.model.graph import components
from parflow.model.linear import LinearNetwork
from parflow.model.plausibility import MMHG
from parflow.model.problems import Problems, printable, several
from parflow.model.separation import with_its_blood
from parflow.model.shape import mean_radius, resisting_radius
from parflow.model.steady import Steady, steady_flow
from parflow.studies.tuning.beds import Beds, Setting
from parflow.studies.tuning.pulses import Pulse

LISTED = 8  # more inlets go into a table
LONGEST_BEAT = 60.0
LOWEST = 15 * MMHG  # in a network whose file fixes no pressure
LOST_LEVEL, LOST_PULSE = 0.15, 0.35  # the most that an assumed inflow may lose in the vessels, as shares of these


def _measured(case: Case, line: str) -> None:
    case.provenance["measured"].append(line)


def _assumed(case: Case, line: str) -> None:
    case.provenance["assumed"].append(line)


def _free_ends(case: Case, taken: np.ndarray) -> np.ndarray:
    return np.setdiff1d(np.flatnonzero(degrees(case) == 1), taken)


def _radii_at(case: Case, nodes: np.ndarray) -> np.ndarray:
    """No more than their vessels' resistance allows: a scan's ends may flare."""
    vessel, side = np.divmod(end_at(case, nodes), 2)
    at_end = np.where(side, case.vessels.radius_out[vessel], case.vessels.radius_in[vessel])
    return np.minimum(at_end, resisting_radius(case)[vessel])


def _rigid_network(case: Case) -> LinearNetwork:
    """At the measured radii, whatever the pressure."""
    case.vessels.e_inf, moduli = np.full(len(case.vessels), np.inf), case.vessels.e_inf
    network = LinearNetwork(with_its_blood(case, Problems()))
    case.vessels.e_inf = moduli
    return network


def _hold_radii_at(case: Case, steady: Steady, shift: float = 0.0) -> None:
    case.vessels.p_ext[:] = tidy(steady.pressure[case.vessels.nodes()].mean(axis=1) + shift, 6)
    _assumed(case, "Radii: each holds at its vessel's mean pressure, which is its p_ext.")


def are_complete(conditions: Conditions) -> bool:
    """Whether they say both how blood enters and how it leaves."""
    pressures = given(conditions.pressure).sum()
    return bool((pressures + (conditions.inflow > 0).any() + (conditions.inflow < 0).any()) >= 2)


def _constant(node: int, quantity: str, value: float, is_outlet: bool = False) -> Inlet:
    waveform = Waveform.constant(float(tidy(value)), None if is_outlet else 1.0)
    return Inlet(int(node), quantity, waveform, is_outlet=is_outlet, is_listed=True)


def keep_conditions(case: Case, conditions: Conditions) -> None:
    """Steady ones. A piece with flows alone has its largest outflow held at a pressure instead."""
    conditions = conditions.take(np.argsort(-np.nan_to_num(conditions.inflow), kind="stable"))
    conditions, piece = conditions.take(conditions.inflow != 0), components(case)
    node, pressure, inflow = conditions
    is_loose = ~np.isin(piece[node], piece[node[given(pressure)]])
    is_held = is_loose & ~repeats(piece[node][::-1])[::-1]
    pressure[is_held], inflow[is_held] = 0.0, np.nan
    flows = [_constant(n, "flow", q, q < 0) for n, q in zip(node, inflow, strict=True) if q == q]
    fixed, closed = np.flatnonzero(given(pressure)), _free_ends(case, node)

    def set_up(feeds: np.ndarray) -> None:
        fed = [_constant(node[row], "pressure", pressure[row]) for row in fixed[feeds]]
        case.inlets, drains = sorted(flows + fed, key=lambda inlet: inlet.is_outlet), fixed[~feeds]
        held = Outlets.of(len(drains), node=node[drains], p_out=tidy(pressure[drains]))
        case.outlets = held.joined(Outlets.of(len(closed), node=closed, reflection=1.0))

    if not np.isin(piece, piece[node]).all():
        raise InputError(f"{case.file}: a piece of the network has no boundary condition. Import only the largest.")
    set_up(pressure[fixed] == pressure[fixed].max())
    steady, ends = steady_flow(_rigid_network(case)), end_at(case, node[fixed])
    lowest = np.full(piece.max() + 1, np.inf)
    np.minimum.at(lowest, piece, steady.pressure)
    shift = np.where(np.isin(piece, piece[node[is_held]]), np.ceil((LOWEST - lowest) / MMHG)[piece] * MMHG, 0)
    pressure += shift[node]
    set_up(steady.flow[ends // 2] * (1 - 2 * (ends % 2)) > 0)
    _hold_radii_at(case, steady._replace(pressure=steady.pressure + shift))
    fed = sum(not inlet.is_outlet for inlet in case.inlets)
    counts = f"{several(fed, 'inlet')} and {several(len(node) - fed, 'outlet')}"
    _measured(case, f"Boundaries: the file's steady flows and pressures, at {counts}.")
    if len(closed):
        _assumed(case, f"Ends: {len(closed):,} without a flow or a pressure in the file are closed.")
    for row in np.flatnonzero(is_held)[:1]:
        where = f"node {printable(case.nodes[node[row]])} is held at {pressure[row] / MMHG:.0f} mmHg"
        _assumed(case, f"Pressure level: the file fixes none, so the largest outflow is left free, and its {where}.")


def feed(case: Case, nodes: np.ndarray, inflow: Inflow, means: np.ndarray | None = None) -> None:
    """The inlets share one waveform, by their sizes or by the `means` of the file."""
    radius = _radii_at(case, nodes)
    sizes, (shape, words) = usual_flows(radius) if means is None else means, usual_shape(radius.max())
    total = float(tidy(sizes.sum(), 3)) if means is None else sizes.sum()
    if isinstance(inflow.flow, Waveform):
        total = inflow.flow.over_a_period().mean()
        shape, words = inflow.flow.scaled(1 / total), ""
    elif inflow.flow:
        total = inflow.flow
    if inflow.flow:
        check_speed(total, radius, inflow.source)
    if (period := inflow.period or shape.period or 1.0) > LONGEST_BEAT:
        raise InputError(
            f'a beat would last {period:g} s. Bare times are seconds: write "{period:g} ms", or a heading "time [ms]".'
        )
    waveforms = (shape.scaled(total * size / sizes.sum(), period) for size in sizes)
    is_listed = len(nodes) > LISTED
    case.inlets = [
        Inlet(int(node), "flow", one, is_listed=is_listed) for node, one in zip(nodes, waveforms, strict=True)
    ]
    if words:
        _assumed(case, f"Pulse: {words}, with a period of {period:g} s.")
    if inflow.flow or means is not None:
        what = "mean inflow" if words else "inflow"
        shared = ", shared among the inlets by size" * (len(nodes) > 1 and means is None)
        _measured(case, f"Flow: the {what} of {inflow.source or 'the file'}, {flow_text(total)} on average{shared}.")


def drain_by_size(case: Case, target: Pulse, is_flow_assumed: bool) -> None:
    """Windkessels to tune from. An assumed inflow that the vessels would resist too much is lowered."""
    nodes = _free_ends(case, np.array([inlet.node for inlet in case.inlets]))
    if not np.isin(piece := components(case), piece[nodes]).all():
        raise InputError(f"{case.file}: every free end of a piece is an inlet, so blood has no way out.")
    case.vessels.p_ext[:] = tidy(target.diastolic, 6)
    flows = np.array([inlet.waveform.over_a_period().mean() for inlet in case.inlets])
    size, share = mean_radius(case)[end_at(case, nodes) // 2] ** 3, 1.0
    size *= (
        np.bincount(piece[[inlet.node for inlet in case.inlets]], flows)[piece[nodes]]
        / np.bincount(piece[nodes], size)[piece[nodes]]
    )
    case.outlets = Outlets.of(len(nodes), node=nodes, r1=target.middle / size)
    if is_flow_assumed:
        network, allowed = _rigid_network(case), min(LOST_LEVEL * target.middle, LOST_PULSE * target.height or np.inf)
        for _ in range(6):
            network.r1 = case.outlets.r1 / share
            steady = steady_flow(network)
            if (lost := share * steady.flow**2 @ network.lines.resistance / flows.sum()) <= 1.2 * allowed:
                break
            share *= allowed / lost
        share = float(tidy(share * flows.sum(), 3) / flows.sum())
        for inlet in case.inlets:
            inlet.waveform = inlet.waveform.scaled(share)
            inlet.waveform.amplitude = tidy(inlet.waveform.amplitude, 7)
        lowered = f", and then cut to {100 * share:.2g} %, which these vessels pass at that pressure" * (share < 0.99)
        _assumed(case, f"Flow: a mean inflow of {flow_text(share * flows.sum())}, from the inlets' size{lowered}.")
    case.outlets = Beds.of(case).as_outlets(
        Setting(target.middle / (share * flows.sum()), 0.7 * (case.inlets[0].waveform.period or 1))
    )
    _assumed(case, f"Radii: they hold at the diastolic pressure, {target.diastolic / MMHG:g} mmHg, which is p_ext.")
    _assumed(
        case,
        f"Outlets: {several(len(nodes), 'Windkessel')}, draining to 0 mmHg, with flows by the cube of the radius.",
    )


def drain_into(case: Case, nodes: np.ndarray, outlets: Windkessels, is_flow_assumed: bool) -> None:
    free = _free_ends(case, np.array([inlet.node for inlet in case.inlets]))
    if len(free) != len(outlets.values):
        raise InputError(
            f"{outlets.file}: it has {several(len(outlets.values), 'outlet')}, and the network has {len(free):,}."
        )
    if not np.array_equal(np.sort(nodes), free):
        raise InputError(
            f"{outlets.file}: it is not known which end each of its outlets belongs to. "
            f"Name all {len(free):,} ends in its order, with --outlets NODE or X,Y,Z."
        )
    if is_flow_assumed:
        total = sum(inlet.waveform.over_a_period().mean() for inlet in case.inlets)
        _assumed(case, f"Flow: a mean inflow of {flow_text(total)}, from the inlets' size.")
    r1, c, r2, p_out = tidy(outlets.values, 12).T
    case.outlets = Outlets.of(len(nodes), node=nodes, r1=r1, r2=r2, c=c, p_out=p_out)
    _measured(case, f"Outlets: the {several(len(nodes), 'Windkessel')} of {outlets.file}.")
    _hold_radii_at(case, steady_flow(_rigid_network(case)))

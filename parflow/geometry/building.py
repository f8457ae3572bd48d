"""The one path from a graph to a case."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parflow.errors import CaseWarning
from parflow.geometry import boundaries, cleaning
from parflow.geometry.bare import bare_case
from parflow.geometry.graph import Graph
from parflow.geometry.inlets import choose_inlets, described, nodes_at, with_stubs
from parflow.geometry.scale import in_metres
from parflow.geometry.walls import stiffen_for
from parflow.geometry.wishes import Wishes
from parflow.model.case import Case, period_of
from parflow.model.checks import require_sound
from parflow.model.columns import given, tidy
from parflow.model.plausibility import MMHG
from parflow.model.problems import printable
from parflow.model.settings import Output
from parflow.studies.tuning import tuned_alone
from parflow.studies.tuning.pulses import Pulse

USUAL_PRESSURE = Pulse(120 * MMHG, 80 * MMHG)
MANY, VERY_MANY = 2_000, 20_000  # vessels, whose results are then sampled more sparsely


def _output_for(case: Case) -> Output:
    count, period, is_steady = len(case.vessels), period_of(case) or 1.0, case.inlets[0].waveform.is_constant
    samples = 64 if count > VERY_MANY or is_steady else 200 if count > MANY else 1000
    return Output(float(tidy(period / samples, 1)), positions=[0.5] if count > VERY_MANY else [0.0, 0.5, 1.0])


def _windkessel_ends(graph: Graph, same: np.ndarray, wishes: Wishes) -> np.ndarray:
    outlets = wishes.windkessels
    if wishes.outlets or outlets is None:
        return nodes_at(graph, same, wishes.outlets, "--outlets")
    if len(graph.tips) == len(outlets.names) > 1 and not outlets.is_in_order:
        pairs = zip(outlets.names, graph.tips[:8], strict=False)
        listed = "; ".join(f"{printable(name or k)}: {described(graph, tip)}" for k, (name, tip) in enumerate(pairs, 1))
        message = (
            f"{outlets.file} does not say where its outlets are, so they are taken in the centrelines' order "
            f"({listed}). If that is not theirs, name the ends in their order with --outlets."
        )
        warnings.warn(message, CaseWarning, stacklevel=1)
    return graph.tips


def _with_the_files_boundaries(graph: Graph, wishes: Wishes) -> Case:
    conditions = graph.conditions
    if wishes.inflow.period:
        message = f"{graph.file}: its flows are steady, so the period is not used. For a pulse, give a flow too."
        warnings.warn(message, CaseWarning, stacklevel=1)
    graph, ends = with_stubs(graph, conditions.node)
    sources = np.r_[ends, choose_inlets(graph, ends)[0]] if wishes.all_pieces else ends
    case, node_of = bare_case(graph, sources, ends, wishes)
    boundaries.keep_conditions(case, conditions._replace(node=node_of[ends]))
    return case


def _with_new_boundaries(graph: Graph, asked: np.ndarray, drains: np.ndarray, wishes: Wishes) -> Case:
    conditions = graph.conditions
    if len(conditions.node) and wishes.has_boundaries:
        graph.changes.append("Set aside the file's flows and pressures, since others were asked for.")
    if not len(graph.roots) and given(conditions.pressure).any():
        highest = conditions.node[[np.nanargmax(conditions.pressure)]]
        graph = replace(graph, roots=highest, why_roots="where the file's pressure is highest")
    inlets, choices = choose_inlets(graph, asked)
    inflow_at = dict(zip(conditions.node.tolist(), conditions.inflow.tolist(), strict=True))
    means = np.array([inflow_at.get(node, np.nan) for node in inlets.tolist()])
    has_means = bool((means > 0).all()) and not wishes.has_boundaries
    graph, inlets = with_stubs(graph, inlets)
    case, node_of = bare_case(graph, inlets, inlets, wishes)
    case.provenance["assumed"][:0] = choices
    boundaries.feed(case, node_of[inlets], wishes.inflow, means if has_means else None)
    is_flow_assumed = not (has_means or wishes.inflow.flow)
    if wishes.windkessels:
        boundaries.drain_into(case, node_of[drains], wishes.windkessels, is_flow_assumed)
    else:
        boundaries.drain_by_size(case, wishes.pressure or USUAL_PRESSURE, is_flow_assumed)
    return case


def _tuned(case: Case, target: Pulse, say: Callable[[str], None]) -> Case:
    tuning = tuned_alone(case, target, lambda line: say(f"    {line}"))
    if tuning.reached:
        say(f"  {tuning.message}")
    else:
        warnings.warn(tuning.message, CaseWarning, stacklevel=1)
    assert tuning.case
    return tuning.case


def case_of(graph: Graph, wishes: Wishes, say: Callable[[str], None]) -> Case:
    """`say` gets what was found, changed and assumed, a line at a time."""
    graph, same = cleaning.without_empty_steps(in_metres(graph, wishes.unit))
    graph, asked = cleaning.with_radii(graph), nodes_at(graph, same, wishes.inlets, "--inlet")
    say(f"{graph.file}: {cleaning.facts_of(graph)}.")
    drains = _windkessel_ends(graph, same, wishes)
    graph = cleaning.main_pieces(graph, asked, wishes.all_pieces)
    if boundaries.are_complete(graph.conditions) and not wishes.has_boundaries:
        case, target = _with_the_files_boundaries(graph, wishes), None
    else:
        case = _with_new_boundaries(graph, asked, drains, wishes)
        target = wishes.pressure or (None if wishes.windkessels else USUAL_PRESSURE)
    del graph  # tuning needs its memory
    case.output = _output_for(case)
    require_sound(case)
    if target and not wishes.walls:
        case.provenance["assumed"] += stiffen_for(case, target)
    for line in *case.provenance["changed"], *case.provenance["measured"][1:], *case.provenance["assumed"]:
        say(f"  {line}")
    return _tuned(case, target, say) if target else case

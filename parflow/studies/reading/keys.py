"""Finds the numbers that a dotted key reaches.

It sets the key to a mark, as --set would, and looks where that turns up in the case. So a
parameter takes every key, pattern and synonym that an override does.
"""

from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.formats import schema
from parflow.model.case import Case
from parflow.model.problems import Problems, quoted
from parflow.model.settings import rule_of
from parflow.model.variation import SECTIONS, Parameter, Target, numbers_of, varied
from parflow.model.vessels import PROFILE_QUANTITIES
from parflow.studies.reading.subject import Override, Subject

_MARK, OTHER_MARK = 2.0**-200, 2.0**-100  # no case has such a number, and a product with one is exact


class Reach(NamedTuple):
    """Inlets and outlets go by their nodes, because an override may turn one into the other."""

    column: str
    rows: np.ndarray
    factor: float
    unit: str | None  # None for a choice of words


def _nodes(case: Case, table: str) -> np.ndarray | None:
    return {"inlets": np.array([inlet.node for inlet in case.inlets], int), "outlets": case.outlets.node}.get(table)


def _unit(case: Case, column: str, row: int) -> str | None:
    table, _, key = column.partition(".")
    if table in SECTIONS:
        rule = rule_of(getattr(case, table), key)
        is_word = "switch" in rule or isinstance(rule.get("choices", [0])[0], str)
        return None if is_word else rule.get("unit", "")
    return schema.NETWORK[table].units[case.inlets[row].quantity if key == "value" else key]


def reach_of(subject: Subject, key: Override, before: list[Override], after: list[Override]) -> list[Reach]:
    """Where it comes between those other overrides."""
    problems, found = Problems(), []
    case = subject.load([*before, key._replace(value=_MARK), *after], problems, is_checked=False)
    if own := [text for text in problems.errors if text.startswith(key.place + ":") and f"{_MARK:.3g}"[:3] not in text]:
        raise InputError(own[0])
    for column, values in numbers_of(case):
        if len(rows := np.flatnonzero((abs(values) > _MARK / 4) & (abs(values) < 4 * _MARK))):
            nodes, factors = _nodes(case, column.partition(".")[0]), values[rows] / _MARK
            for factor in np.unique(factors).tolist():
                alike = rows[factors == factor]
                found.append(
                    Reach(column, alike if nodes is None else nodes[alike], factor, _unit(case, column, alike[0]))
                )
    if not found:
        raise InputError(
            f"{key.place}: {quoted(key.key)} reaches no number of the case. "
            "It may name text or a file, or a default that no vessel takes, or a later parameter may set it too."
        )
    return found


def targets_of(reaches: list[Reach], case: Case, scales: bool) -> list[Target]:
    """A number that two keys reach changes once."""
    rows_of: dict[tuple[str, float], set[int]] = {}
    for column, rows, factor, unit in reaches:
        if (nodes := _nodes(case, column.partition(".")[0])) is not None:
            rows = np.flatnonzero(np.isin(nodes, rows))
        if scales and column == "inlets.value":
            column, rows = "inlets.scale", np.array([row for row in rows if _unit(case, column, row) == unit], int)
        rows_of.setdefault((column, 1.0 if scales else factor), set()).update(rows.tolist())
    return [Target(column, sorted(rows), factor) for (column, factor), rows in rows_of.items()]


def _scalable(case: Case) -> np.ndarray:
    profiles, gravity = (getattr(case.profiles, key) for key in PROFILE_QUANTITIES), case.run.gravity or []
    return np.concatenate([*(values for _, values in numbers_of(case)), *profiles, gravity, [len(case.waveforms)]])


def _doubt_of_scaling(case: Case, key: Override, targets: list[Target]) -> tuple[bool, str]:
    """Whether a factor changes anything, and what to say of it."""
    doubled = varied(case, [Parameter("", [], True, targets)], [2.0])
    is_adan = any(np.isinf(case.vessels.thickness[one.rows]).any() for one in targets if "thickness" in one.column)
    law = 'A thickness of "adan" is a law and takes no factor; in an artery, one on e_inf and e_0 does the same.'
    if np.array_equal(_scalable(case), _scalable(doubled), equal_nan=True):
        why = law if is_adan else "What it reaches is zero, rigid or not given. Use set, or give it under [settings]."
        return False, f"there is nothing to scale in {quoted(key.key)}. {why}"
    return True, f"{quoted(key.key)} leaves some vessels as they are. {law}" * is_adan


def check_scaling(case: Case, reaches: dict[Override, list[Reach]], problems: Problems) -> None:
    """Of one parameter's keys. A factor does nothing to what is zero, rigid or not given."""
    doubts = {key: _doubt_of_scaling(case, key, targets_of(own, case, True)) for key, own in reaches.items()}
    for key, (_, text) in doubts.items():
        if not any(changes for changes, _ in doubts.values()):
            raise InputError(f"{key.place}: {text}")
        if text:
            problems.warn(key.place, text)
    for one in (targets := targets_of([reach for own in reaches.values() for reach in own], case, True)):
        end = one.column.removeprefix("vessels.")
        is_alone = end in ("radius_in", "radius_out") and sum("radius" in other.column for other in targets) == 1
        if is_alone and np.isin(case.profiles.vessel[case.profiles.radius > 0], one.rows).any():
            raise InputError(f"{key.place}: a vessel with a profile of its radius has no {end} to scale alone.")

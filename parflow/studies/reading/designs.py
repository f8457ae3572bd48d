"""The [design] table: the values of the parameters in each member."""

import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.tables.text import folded
from parflow.model import limits
from parflow.model.problems import Problems, quoted
from parflow.model.study import Design
from parflow.results.study.statistics import unit_cube
from parflow.studies.reading.entries import Entry
from parflow.studies.reading.members_table import read_members
from parflow.studies.reading.parameters import Written

_KEYS = ("kind", "members", "seed", "points", "file")
_POINTS = 5


def _sobol_points(members: int, count: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.Sobol(count, seed=seed).random(members)


def _saltelli_points(members: int, count: int, seed: int) -> np.ndarray:
    from SALib.sample import sobol

    return sobol.sample(unit_cube(count), members, calc_second_order=False, seed=seed)


class _Sampled(NamedTuple):
    shares: Callable[[int, int, int], np.ndarray]  # in the unit cube, from members, parameters and a seed
    runs: Callable[[int], int]  # for each of `members`, from the number of parameters


_SAMPLED = {
    "sobol": _Sampled(_sobol_points, lambda count: 1),
    "sensitivity": _Sampled(_saltelli_points, lambda count: count + 2),
}


def _kind(entry: Entry) -> str:
    if not entry.values:
        raise entry.error("", 'a study needs a [design], such as kind = "sobol" and members = 256.')
    entry.only(_KEYS)
    kind = entry.choice("kind", ["grid", "table", *_SAMPLED])
    for key, owner in ("file", "table"), ("points", "grid"):
        if key in entry and kind != owner:
            raise entry.error(key, f"{key} is for a design of the kind {owner}.")
    return kind


def _points(design: Entry, parameters: list[Entry]) -> list[int]:
    """Of a grid, along each parameter. Those that name none share what `members` allows."""
    own = [
        len(one.items("values")) if "values" in one else one.count("points", 1) if "points" in one else 0
        for one in parameters
    ]
    usual = design.count("points", 1, _POINTS)
    if "members" in design and "points" not in design and (free := own.count(0)):
        room = min(design.count("members", 1), 10**30) / math.prod(filter(None, own))
        usual = max(1, int(room ** (1 / free) + 1e-9))
    return [count or usual for count in own]


def require_few(entry: Entry, members: int, numbers: int) -> None:
    """With so many numbers in each."""
    if members > limits.MEMBERS:
        size = f"{members:,}" if members < 10**15 else f"about 1e{math.log10(members):.0f}"
        raise entry.error("members", f"this design has {size} members; the limit is {limits.MEMBERS:,}.")
    if members * numbers > limits.STUDY_NUMBERS:
        raise entry.error(
            "members",
            f"{members:,} members of {numbers:,} numbers each pass the limit of {limits.STUDY_NUMBERS:,} numbers. "
            "Use fewer members, measures, or samples of a waveform.",
        )


def size_of(entry: Entry, parameters: list[Entry]) -> int:
    """Without making it. That of a table is not known yet, and counts as 1."""
    if (kind := _kind(entry)) == "grid":
        return math.prod(_points(entry, parameters))
    return 1 if kind == "table" else entry.count("members", 1) * _SAMPLED[kind].runs(len(parameters))


def _from_a_table(entry: Entry, written: list[Written], problems: Problems) -> Design:
    if len({folded(one.parameter.name) for one in written}) < len(written):
        raise entry.error("file", "to head a table, the parameters' names must differ in more than case and spaces.")
    values, labels = read_members(entry, written, problems)
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16]
    return Design({"kind": "table", "values": digest}, values, labels)


def _from_spreads(entry: Entry, kind: str, written: list[Written], problems: Problems) -> Design:
    for one in written:
        if not one.spread.distribution:
            raise one.entry.error("", f"{quoted(one.parameter.name)} needs a range, a distribution or values.")
    spreads = [one.spread for one in written]
    description: dict[str, Any] = {"kind": kind, "spreads": [asdict(spread) for spread in spreads]}
    if kind == "grid":
        points = _points(entry, [one.entry for one in written])
        levels = [spread.levels(count) for spread, count in zip(spreads, points, strict=True)]
        index, columns = np.arange(math.prod(points)), list[np.ndarray]()
        for own in reversed(levels):  # the last parameter changes fastest
            index, here = np.divmod(index, len(own))
            columns.insert(0, own[here])
        return Design(description | {"points": points}, np.stack(columns, axis=1))
    members, seed = entry.count("members", 1), entry.count("seed", 0, 0)
    if kind == "sensitivity" and members & (members - 1):
        problems.warn(entry.place("members"), "the indices are most accurate if members is a power of 2.")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the same
        shares = _SAMPLED[kind].shares(members, len(spreads), seed)
    values = np.stack([spread.at(own) for spread, own in zip(spreads, shares.T, strict=True)], axis=1)
    return Design(description | {"members": members, "seed": seed}, values)


def read_design(entry: Entry, written: list[Written], problems: Problems) -> Design:
    kind = _kind(entry)
    design = (
        _from_a_table(entry, written, problems) if kind == "table" else _from_spreads(entry, kind, written, problems)
    )
    counts = [one.sets_a_count for one in written]
    design.values[:, counts] = design.values[:, counts].round()
    return design

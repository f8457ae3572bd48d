"""The tables of a study's report."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.model.problems import quoted, suggestion
from parflow.results.clinical import SI, Units, unit_of
from parflow.results.study import statistics
from parflow.results.study.study import Study
from parflow.results.tables import Row

_DIGITS = 3  # after the point, of an index or a correlation


class Column(NamedTuple):
    """Of a parameter or a measure, in the unit that people read."""

    name: str
    unit: str
    values: np.ndarray  # [member], or [member, sample]
    words: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


class View(NamedTuple):
    """Some of a study's measures, or all."""

    study: Study
    units: Units
    names: list[str]

    def check(self) -> "View":
        known = [one.name for one in self.study._measures]
        for name in self.names:
            if name not in known:
                raise InputError(f"{self.study.path} has no measure {quoted(name)}.{suggestion(name, known, 3, 0.3)}")
        return self

    @property
    def has_indices(self) -> bool:
        return self.study._design.description["kind"] == "sensitivity"

    def parameters(self) -> list[Column]:
        found = []
        for one in self.study._parameters:
            unit, size = (one.unit, 1.0) if self.units is SI else (one.shown_unit, one.shown_size)
            found.append(Column(one.name, unit, self.study.parameters[one.name] / size, tuple(map(str, one.words))))
        return found

    def measures(self, waveforms: bool = False) -> list[Column]:
        found = []
        for one in self.study._measures:
            if bool(one.samples) == waveforms and (not self.names or one.name in self.names):
                values = self.study.waveform(one.name) if waveforms else self.study.measures[one.name]
                size = abs(values).max(initial=0, where=np.isfinite(values)) or 1.0
                unit = SI[one.quantity] if self.units is SI else unit_of(one.quantity, size)
                found.append(Column(one.name, unit.name, values / unit.size))
        return found

    def indices(self) -> dict[str, dict[str, statistics.Indices]]:
        return {name: own for name, own in self.study.sobol_indices().items() if not self.names or name in self.names}


def _spreads(view: View) -> list[Row]:
    return [
        {"name": one.name, "of": kind, "unit": one.unit, "members": int(np.isfinite(one.values).sum())}
        | statistics.spread_of(one.values)
        for kind, columns in (("parameter", view.parameters()), ("measure", view.measures()))
        for one in columns
        if not one.words
    ]


def _indices(view: View) -> list[Row]:
    return [
        {"measure": measure, "parameter": parameter} | {key: round(x, _DIGITS) for key, x in indices._asdict().items()}
        for measure, own in view.indices().items()
        for parameter, indices in own.items()
    ]


def _correlations(view: View) -> list[Row]:
    parameters = [one for one in view.parameters() if len(one.words) < 3]
    return [
        {
            "measure": measure.name,
            "parameter": one.name,
            "rank_correlation": round(statistics.rank_correlation(one.values, measure.values), _DIGITS),
        }
        for measure in view.measures()
        for one in parameters
    ]


def _members(view: View) -> list[Row]:
    study, columns = view.study, {"member": list(range(len(view.study)))}
    if study._design.labels is not None:
        columns["label"] = study._design.labels.tolist()
    for one in view.parameters() + view.measures():
        columns[one.heading] = (np.array(one.words)[one.values.astype(int)] if one.words else one.values).tolist()
    columns |= {"reason": study.reasons.tolist(), "warning": study.read("members/warning").tolist()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


TABLES: dict[str, Callable[[View], list[Row]]] = {
    "spreads": _spreads,
    "indices": _indices,
    "correlations": _correlations,
    "members": _members,
}


def _alike(text: str) -> str:
    return "".join(c for c in text.split("\n")[0] if not (c.isdigit() or c in ".-+"))


def troubles(study: Study, most: int = 3) -> list[str]:
    """Lines on the members that have not run, have failed, or have warnings: the commonest of each, by an example."""
    done, count = study.read("members/done"), len(study)
    lines = [f"{(~done).sum():,} of {count:,} members have not run yet."] * (not done.all())
    for what, texts in ("failed", study.reasons), ("have a warning", study.read("members/warning")):
        members = np.flatnonzero(done & (texts != ""))
        kinds = [_alike(text) for text in texts[members].tolist()]
        lines += [f"{len(members):,} of {count:,} members {what}:"] * bool(len(members))
        for kind, times in Counter(kinds).most_common(most):
            member = members[kinds.index(kind)]
            more = f" and {times - 1:,} more" * (times > 1)
            lines.append(f"  member {member}{more}: " + texts[member].replace("\n", "\n    "))
    return lines

"""The model against the data."""

from typing import Any

import numpy as np

from parflow.results.clinical import unit_of
from parflow.results.figures import COLOURS, plain, wrapped_panels
from parflow.studies.fitting import misfit
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome
from parflow.studies.reading.evidence import Evidence

_MOST_RECORDINGS, _MOST_TARGETS = 23, 30
_DATA, _START, _FITTED = {"color": "#222222"}, {"color": "#999999"}, {"color": COLOURS[1]}


def _draw_recording(panel: Any, one: Evidence, search: Search, last: Outcome) -> None:
    assert one.time is not None
    shifts, fitted = search.shifts(search.best.x), last.values[one.number]
    unit, time = unit_of(one.measure.quantity, abs(one.values).max()), one.time + one.shift + shifts.get(one.clock, 0.0)
    dots = {"markersize": 2 if len(time) > 100 else 4, "alpha": 0.6, "rasterized": True}
    panel.plot(
        time % fitted.length if fitted.repeats else time, one.values / unit.size, ".", label="data", **dots, **_DATA
    )
    for label, curve, look in (
        ("start", search.first.values[one.number], _START | {"linestyle": "--"}),
        ("fitted", fitted, _FITTED),
    ):
        panel.plot(curve.time, curve.values / unit.size, label=label, linewidth=1.5, **look)
    error = misfit.rms(misfit.modelled(one, last.values, shifts) - one.values) / unit.size
    panel.set(xlabel="time [s]", ylabel=f"{one.measure.quantity} [{unit.name}]")
    panel.set_title(f"{plain(one.measure.name)}: {error:.3g} {unit.name} RMS", fontsize="medium")


def _draw_targets(panel: Any, targets: list[Evidence], search: Search, last: Outcome) -> None:
    goals, rows = np.array([one.values[0] for one in targets]), np.arange(len(targets))
    sd = np.array([misfit.first_noise(one) for one in targets])
    percent = 100 / np.where(goals, abs(goals), 100 * sd)
    panel.errorbar(0 * goals, rows, xerr=sd * percent, fmt=".", capsize=4, label="data", **_DATA)
    for label, outcome, look in ("start", search.first, _START | {"fillstyle": "none"}), ("fitted", last, _FITTED):
        panel.plot(([outcome.values[one.number] for one in targets] - goals) * percent, rows, "o", label=label, **look)
    panel.set_yticks(rows, [plain(one.measure.name) for one in targets])
    panel.set(xlabel="from the target [%]", ylim=(len(targets) - 0.5, -0.5))


def plot_fit(search: Search, last: Outcome) -> Any:
    recordings = [one for one in search.problem.evidence if one.time is not None][:_MOST_RECORDINGS]
    targets = [one for one in search.problem.evidence if one.time is None][:_MOST_TARGETS]
    figure, axes = wrapped_panels(len(recordings) + bool(targets), 3, 4.8, max(3.2, 0.22 * len(targets)))
    for panel, one in zip(axes, recordings, strict=False):
        _draw_recording(panel, one, search, last)
    if targets:
        _draw_targets(axes[-1], targets, search, last)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure

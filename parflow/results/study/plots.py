"""Pictures of a study: spreads, scatter, Sobol indices, and bands around waveforms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.results.figures import COLOURS, panels, plain, wrapped_panels
from parflow.results.study import statistics
from parflow.results.study.tables import Column, View
from parflow.results.tables import shown

_MOST_PANELS, _MOST_ROWS, _MOST_COLUMNS, _MOST_DOTS = 24, 8, 8, 20_000


def _some(view: View, most: int, waveforms: bool = False) -> list[Column]:
    columns = [one for one in view.measures(waveforms) if np.isfinite(one.values).any()]
    if not columns:
        what = "whole waveforms" if waveforms else "measures of one number"
        raise InputError(f"{view.study.path} has no {what} to draw{' among those' * bool(view.names)}.")
    if len(columns) > most:
        print(f"note: the picture shows {most} of {len(columns)} measures. Choose with --measures.")
    return columns[:most]


def _spreads(view: View) -> Any:
    figure, axes = wrapped_panels(len(columns := _some(view, _MOST_PANELS)), 4)
    for panel, one in zip(axes, columns, strict=True):
        values, spread = one.values[np.isfinite(one.values)], statistics.spread_of(one.values)
        bins = int(np.clip(np.sqrt(len(values)), 5, 40))
        panel.hist(
            values if statistics.varies(values) else [values[0]] * len(values), bins, color=COLOURS[0], alpha=0.8
        )
        for key, dashes in ("5 %", ":"), ("median", "-"), ("95 %", ":"):
            panel.axvline(spread[key], color="#222222", linestyle=dashes, linewidth=1)
        panel.set(xlabel=plain(one.heading), ylabel="members")
        panel.set_title(
            f"median {spread['median']:.3g}; 90 % in {spread['5 %']:.3g} to {spread['95 %']:.3g}", fontsize="medium"
        )
    return figure


def _scatter(view: View) -> Any:
    measures, parameters = _some(view, _MOST_ROWS), view.parameters()
    if len(parameters) > _MOST_COLUMNS:
        print(f"note: the picture shows the {_MOST_COLUMNS} parameters that correlate most, of {len(parameters)}.")
        pull = [
            max(np.nan_to_num(abs(statistics.rank_correlation(one.values, m.values))) for m in measures)
            for one in parameters
        ]
        parameters = [parameters[k] for k in np.sort(np.argsort(pull)[-_MOST_COLUMNS:])]
    width, count = 2.5 if len(parameters) > 2 else 3.7, len(view.study)
    figure, axes = panels(
        len(measures), len(parameters), width, 2.1 if len(measures) > 2 else 2.8, sharex="col", sharey="row"
    )
    look = {"markersize": float(np.clip(80 / count**0.5, 2, 8)), "alpha": 0.5, "markeredgewidth": 0, "rasterized": True}
    done = view.study.read("members/done")[:_MOST_DOTS]
    for row, measure in zip(axes, measures, strict=True):
        row[0].set_ylabel(plain(measure.heading).replace(" [", "\n["))
        for panel, one in zip(row, parameters, strict=True):
            x, y = one.values[:_MOST_DOTS], measure.values[:_MOST_DOTS]
            panel.plot(x, y, "o", color=COLOURS[0], **look)
            lost = x[np.isnan(y) & done]  # as ticks along the foot
            panel.plot(lost, 0 * lost + 0.03, "|", color=COLOURS[1], transform=panel.get_xaxis_transform())
    for panel, one in zip(axes[-1], parameters, strict=True):
        panel.set_xlabel(plain(one.heading))
        if one.words:
            panel.set_xticks(range(len(one.words)), list(map(plain, one.words)))
            panel.set_xlim(-0.5, len(one.words) - 0.5)
    return figure


def _indices(view: View) -> Any:
    indices, columns, names = view.indices(), _some(view, _MOST_PANELS), list(view.study.parameters)
    figure, axes = wrapped_panels(len(columns), 4, 3.0, 0.9 + 0.36 * len(names), sharex=True, sharey=True)
    for panel, one in zip(axes, columns, strict=True):
        first, first_error, total, total_error = np.transpose(list(indices[one.name].values()))
        for k, (label, values, errors) in enumerate(
            (("alone", first, first_error), ("with interactions", total, total_error))
        ):
            look = {"color": COLOURS[3 * k], "label": label, "error_kw": {"linewidth": 1}}
            panel.barh(np.arange(len(names)) + 0.38 * (k - 0.5), values, 0.38, xerr=np.nan_to_num(errors), **look)
        sd = statistics.spread_of(one.values)["sd"]
        panel.set_title(f"{plain(one.name)}\nsd {shown(float(f'{sd:.2g}'))} {one.unit}", fontsize="medium")
        panel.set_yticks(range(len(names)), list(map(plain, names)))
        panel.set(ylim=(len(names) - 0.5, -0.5), xlim=(-0.1, 1.15))
        panel.tick_params(labelbottom=True)
    figure.supxlabel("Sobol index: the share of the variance, with its 95 % interval", fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _bands(view: View) -> Any:
    figure, axes = wrapped_panels(len(columns := _some(view, _MOST_PANELS, waveforms=True)), 3, 4.8, 3.0)
    periods = (periods := view.study.read("members/period"))[np.isfinite(periods)]
    length, label = (
        (periods[0], "time [s]") if len(periods) and not statistics.varies(periods) else (1.0, "share of the cycle")
    )
    for panel, one in zip(axes, columns, strict=True):
        time = np.arange(one.values.shape[1]) / one.values.shape[1] * length
        levels = np.quantile(one.values[np.isfinite(one.values).all(axis=1)], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        panel.plot(time, levels[2], color=COLOURS[0], label="median")
        for k, share, alpha in (1, "50", 0.35), (0, "90", 0.15):
            panel.fill_between(
                time,
                levels[k],
                levels[-1 - k],
                color=COLOURS[0],
                alpha=alpha,
                linewidth=0,
                label=f"{share} % of members",
            )
        panel.set(xlabel=label if len(periods) else "share of the run", ylabel=plain(one.heading))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize="small"
    )
    return figure


PLOTS: dict[str, Callable[[View], Any]] = {
    "spreads": _spreads,
    "scatter": _scatter,
    "indices": _indices,
    "bands": _bands,
}


def usual_plot(view: View) -> str:
    return "bands" if not view.measures() else "indices" if view.has_indices else "scatter"

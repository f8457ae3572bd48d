"""Strong and weak scaling: runs the jobs, and makes a table of measured and predicted efficiency."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from parflow.cluster.bench import cost_of
from parflow.cluster.prediction import Interconnect, Predictor
from parflow.errors import InputError, ParflowError
from parflow.formats.loading import save_case
from parflow.model.case import Case
from parflow.model.costs import Costs
from parflow.networks import tree
from parflow.results.export import file_stems
from parflow.results.figures import COLOURS, panels, style
from parflow.results.result import Result
from parflow.results.tables import Row
from parflow.results.writer import TIMED

WEAK_CELLS = 8  # per vessel, so that every size has the same mix of cells and ends
_MOST_PARTITIONED = 1_100_000  # vessels


def weak_case(vessels: int) -> Case:
    case = tree(vessels)
    case.run.dx, case.run.cells = None, WEAK_CELLS
    return case


def launch(case: Case, ranks: int, launcher: str, per_node: int | None, folder: Path, repeats: int) -> Result:
    """The fastest of some runs, as `folder`/ranks-N.h5."""
    source = save_case(case, folder / f"case-{ranks}" / file_stems([case.name])[0], force=True)
    try:
        words = [
            word.replace("{ranks}", str(ranks)).replace("{nodes}", str(-(-ranks // (per_node or ranks))))
            for word in shlex.split(launcher if "{ranks}" in launcher else launcher + " -n {ranks}")
        ]
    except ValueError as error:
        raise InputError(f"--launcher: {error}.") from None
    best, trial, seconds = folder / f"ranks-{ranks}.h5", folder / f"ranks-{ranks}.trial.h5", float("inf")
    command = [
        *words,
        sys.executable,
        "-P",
        "-m",
        "parflow",
        "run",
        str(source.resolve()),
        "-o",
        str(trial.resolve()),
        "--force",
        "--quiet",
    ]
    for _ in range(repeats):
        try:
            status = subprocess.run(command, stdin=subprocess.DEVNULL).returncode
        except OSError as error:
            raise InputError(f"cannot start the launcher {words[0]}: {error.strerror}.") from None
        if status:
            raise ParflowError(f"the run on {ranks} rank(s) ended with code {status}: {shlex.join(command)}")
        if (attributes := Result(trial).attributes)["ranks"] != ranks:
            raise InputError(
                f"the launcher started {attributes['ranks']} rank(s), not {ranks}. "
                "Does it belong to the MPI library in use?"
            )
        if attributes["solve_seconds"] < seconds:
            seconds = attributes["solve_seconds"]
            trial.replace(best)
    trial.unlink(missing_ok=True)
    return Result(best)


def fastest_per_rank_count(results: list[Result]) -> list[Result]:
    for result in results:
        if not result.attributes["complete"]:
            raise InputError(f"{result.path} is an incomplete result.")
    slowest_first = sorted(results, key=lambda result: -cost_of(result.attributes)["ns_per_cell_step"])
    return [result for _, result in sorted({result.attributes["ranks"]: result for result in slowest_first}.items())]


def measured_rows(results: list[Result]) -> list[Row]:
    """Speed-up is cell-steps per second, counted so that the run on fewest ranks has its rank count."""
    base, rows = cost_of(results[0].attributes), []
    for result in results:
        cost, attributes = cost_of(result.attributes), result.attributes
        speed_up = base["ranks"] * base["ns_per_cell_step"] / cost["ns_per_cell_step"]
        row = {
            "ranks": cost["ranks"],
            "cells": cost["cells"],
            "links": cost["links"],
            "solve [s]": attributes["solve_seconds"],
            "step [ms]": 1e3 * attributes["solve_seconds"] / attributes["steps"],
            "cell-step [ns]": cost["ns_per_cell_step"],
        }
        times = {f"in {name} [s]": float(attributes[f"seconds_{name}"].mean()) for name in TIMED}
        rows.append(row | {"speed-up": speed_up, "efficiency": speed_up / cost["ranks"]} | times)
    return rows


def predicted_rows(first: Result, is_weak: bool, most_ranks: int, costs: Costs, wires: Interconnect) -> list[Row]:
    """The costs are scaled to the first run's work, and speed-up is against the prediction for one rank."""
    if not most_ranks:
        return []
    attributes, predictor, rows = first.attributes, Predictor(first.case, costs), []
    working = sum(attributes[f"seconds_{name}"].sum() for name in ("cells", "nodes", "circuits")) / attributes["steps"]
    workload, per_rank = predictor.on(attributes["ranks"]), max(1, len(first.case.vessels) // attributes["ranks"])
    slowdown, alone = float(working / (workload.cells + workload.circuits).sum()), 0.0
    for ranks in (2**power for power in range(most_ranks.bit_length())):
        if not is_weak:
            workload = predictor.on(ranks)
        elif ranks == 1 or per_rank * ranks <= _MOST_PARTITIONED:
            workload = Predictor(weak_case(per_rank * ranks), costs).on(ranks)
        step = sum((times := workload.step(wires, slowdown)).values())
        alone = alone or step
        efficiency = alone / step / (1 if is_weak else ranks)
        row = {"ranks": ranks, "predicted speed-up": ranks * efficiency, "predicted efficiency": efficiency}
        row |= {"predicted step [ms]": 1e3 * step} | {f"in {name} [ms]": 1e3 * time for name, time in times.items()}
        rows.append(row | {"predicted from": f"partition for {len(workload.cells):,}"})
    return rows


def plot_scaling(measured: list[Row], predicted: list[Row], title: str) -> Any:
    figure, [[speed, efficiency, shares]] = panels(1, 3, 4.0, 3.3)
    every = sorted(row["ranks"] for row in measured + predicted)
    speed.plot(every, every, color="#aaaaaa", linewidth=1, label="ideal")
    for number, (rows, prefix, label) in enumerate(
        ((measured, "", "measured"), (predicted, "predicted ", "prediction"))
    ):
        for panel, key in (speed, "speed-up"), (efficiency, "efficiency"):
            if rows:
                panel.plot(
                    [row["ranks"] for row in rows],
                    [row[prefix + key] for row in rows],
                    marker="o."[number],
                    label=label,
                    **style(number),
                )
            panel.set(xlabel="ranks", ylabel=key, xscale="log")
    speed.set(yscale="log")
    efficiency.set(ylim=(0, None))
    speed.legend(frameon=False)
    bottom = [0.0] * len(measured)
    for name, colour in zip(TIMED, COLOURS, strict=False):
        heights = [row[f"in {name} [s]"] for row in measured]
        shares.bar([str(row["ranks"]) for row in measured], heights, bottom=bottom, color=colour, label=name)
        bottom = [low + height for low, height in zip(bottom, heights, strict=True)]
    shares.set(xlabel="ranks", ylabel="measured time per rank [s]")
    shares.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    figure.suptitle(title)
    return figure

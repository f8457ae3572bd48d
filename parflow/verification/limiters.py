"""Which limiter gives a given accuracy soonest, on ADAN56."""

from functools import partial
from typing import Any

import numpy as np

from parflow.formats.loading import load_case
from parflow.results.figures import panels, style
from parflow.results.result import Result
from parflow.results.tables import Row
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import run

LIMITERS = ("minmod", "van-leer", "mc", "third-order")


def _run(limiter: str, dx: float) -> Result:
    settings = {"run.limiter": limiter, "run.dx": dx, "run.short_vessels": "cells", "run.cycles": 1}
    return run(load_case("adan56", settings | {"output.positions": [0.5]}))


def _draw(rows: list[Row]) -> Any:
    from matplotlib.ticker import LogLocator

    figure, [[panel]] = panels(1, 1, 5, 3.4)
    for number, limiter in enumerate(LIMITERS):
        own = [row for row in rows if row["limiter"] == limiter]
        panel.loglog(
            [row["solve [s]"] for row in own],
            [row["flow error [% of peak]"] for row in own],
            marker="o",
            label=limiter,
            **style(number),
        )
    panel.set(xlabel="seconds per cycle", ylabel="RMS flow error [% of peak]")
    for axis in panel.xaxis, panel.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    panel.legend(frameon=False)
    return figure


def time_to_accuracy(options: Options) -> Findings:
    findings, rows = Findings("the limiters on ADAN56's first cycle: the worst vessel against a fine mesh"), []
    *meshes, finest = (0.01, 0.005, 0.00125) if options.quick else (0.02, 0.01, 0.005, 0.0025, 0.0005)
    reference = _run("third-order", finest).read("probes/flow")
    for limiter in LIMITERS:
        for dx in meshes:
            runs = [_run(limiter, dx) for _ in range(1 if options.quick else 4)]
            result = min(runs, key=lambda one: one.attributes["solve_seconds"])
            errors = np.sqrt(np.mean((result.read("probes/flow") - reference) ** 2, axis=1)) / abs(reference).max(1)
            rows.append(
                {
                    "limiter": limiter,
                    "dx [mm]": 1e3 * dx,
                    "flow error [% of peak]": 100 * errors.max(),
                    "solve [s]": result.attributes["solve_seconds"],
                }
            )
    at_5_mm = {row["limiter"]: row["flow error [% of peak]"] for row in rows if row["dx [mm]"] == 5}
    for limiter in LIMITERS[1:]:
        findings.expect(f"{limiter}: error at 5 mm over minmod's", at_5_mm[limiter] / at_5_mm["minmod"], most=1)
    findings.tables.append(rows)
    findings.figures["limiters"] = partial(_draw, rows)
    return findings

"""The five benchmarks of Boileau et al. 2015 (doi:10.1002/cnm.2732), with an elastic wall."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.schema import TEXT, Schema
from parflow.formats.tables.spreadsheet import read_table
from parflow.model.plausibility import MMHG
from parflow.model.problems import Problems
from parflow.results.figures import panels, plain, style
from parflow.results.result import Result
from parflow.results.tables import Row
from parflow.verification.findings import Findings, Options
from parflow.verification.tools import built_in

_SITE = {"vessel": TEXT, "position": ""}
_PRESSURES = ("systolic", "diastolic", "mean")
FIGURES = Schema({"case": TEXT, **_SITE, **dict.fromkeys(_PRESSURES, "Pa"), "peak_flow": "m^3/s"})
WAVEFORMS = Schema({**_SITE, "time": "s", "pressure": "Pa", "flow": "m^3/s"})

# The six published schemes' worst-site errors against 3-D or in-vitro data, in percent: pressure, then flow.
SCHEMES = {
    "carotid": ("3d", "0.20-0.28", "0.26-0.39"),
    "thoracic-aorta": ("3d", "1.08-1.21", "2.17-2.55"),
    "bifurcation": ("3d", "0.44-0.47", "0.46-1.20"),
    "an37": ("in-vitro", "3.65-3.97", "25.3-25.6"),
}


class Site(NamedTuple):
    vessel: str
    position: float
    time: np.ndarray
    pressure: np.ndarray
    flow: np.ndarray


def _read(path: Path, schema: Schema) -> dict[str, np.ndarray]:
    problems = Problems()
    table = read_table(path, schema, problems)
    for key in schema.units:
        problems.rows(table.origin, key, ~table.has(key), f"{key} is missing.")
    columns = {
        key: table.texts(key, problems) if unit is TEXT else table.numbers(key, problems)
        for key, unit in schema.units.items()
    }
    problems.raise_errors()
    return columns


def reference_sites(path: Path) -> Iterator[Site]:
    table = _read(path, WAVEFORMS)
    for name, position in dict.fromkeys(zip(table["vessel"].tolist(), table["position"].tolist(), strict=True)):
        rows = (table["vessel"] == name) & (table["position"] == position)
        yield Site(name, position, *(table[key][rows] for key in ("time", "pressure", "flow")))


def _simulated(result: Result, site: Site) -> Site:
    trace, period = result.waveform(site.vessel, site.position), result.attributes["period"]
    pressure, flow = (
        np.interp(site.time, trace.time, values, period=period) for values in (trace.pressure, trace.flow)
    )
    return site._replace(pressure=pressure, flow=flow)


def worst_errors(result: Result, path: Path) -> np.ndarray:
    """The benchmark's RMS errors in percent, of pressure and of flow, each at its worst site."""
    errors = []
    for site in reference_sites(path):
        own = _simulated(result, site)
        errors.append(
            np.sqrt(
                np.mean(np.square([own.pressure / site.pressure - 1, (own.flow - site.flow) / site.flow.max()]), axis=1)
            )
        )
    return 100 * np.max(errors, axis=0) if errors else np.full(2, np.nan)


def _draw(result: Result, sites: list[tuple[str, float]], references: dict[str, Path]) -> Any:
    sites = sites[:: -(-len(sites) // 4)]
    figure, axes = panels(2, len(sites), 3.2 if len(sites) > 1 else 5, sharex=True)
    for (above, below), (name, position) in zip(axes.T, sites, strict=True):
        trace = result.waveform(name, position)
        curves = {"parflow": Site(name, position, trace.time - trace.time[0], trace.pressure, trace.flow)}
        curves |= {
            label: site
            for label, path in references.items()
            for site in reference_sites(path)
            if site[:2] == (name, position)
        }
        for number, (label, site) in enumerate(curves.items()):
            above.plot(site.time, site.pressure / MMHG, label=label, **style(number))
            below.plot(site.time, 1e6 * site.flow, **style(number))
        above.set(title=f"{plain(name)} at {position:g}", ylabel="pressure [mmHg]")
        below.set(xlabel="time [s]", ylabel="flow [mL/s]")
    axes[0, 0].legend(frameon=False, fontsize=8)
    return figure


def _against_figures(
    name: str, label: str, result: Result, figures: dict[str, np.ndarray], findings: Findings
) -> list[Row]:
    rows, pressure_errors, flow_errors = [], [], []
    for k in np.flatnonzero(figures["case"] == name):
        _, pressure, flow, _ = result.waveform(figures["vessel"][k], figures["position"][k])
        row: Row = {"case": label, "vessel": str(figures["vessel"][k]), "at": figures["position"][k]}
        for key, value in zip(_PRESSURES, (pressure.max(), pressure.min(), pressure.mean()), strict=True):
            row |= {f"{key} [mmHg]": value / MMHG, f"published {key[:4]}. [mmHg]": figures[key][k] / MMHG}
            pressure_errors.append(abs(value / figures[key][k] - 1))
        flow_errors.append(abs(flow.max() / figures["peak_flow"][k] - 1))
        rows.append(
            row | {"peak flow [mL/s]": 1e6 * flow.max(), "published peak [mL/s]": 1e6 * figures["peak_flow"][k]}
        )
    findings.expect(f"{label}: systolic, diastolic and mean pressure, worst [%]", 100 * max(pressure_errors), most=1)
    # AN37's published flows come from another scheme and ring sharply; see docs/verification.md.
    findings.expect(f"{label}: peak flow, worst [%]", 100 * max(flow_errors), most=3 if name == "an37" else 2)
    return rows


def published(options: Options) -> Findings:
    findings, rows, measured = Findings("the published benchmarks (Boileau et al. 2015), with an elastic wall"), [], []
    figures = _read(Path(__file__).with_name("published.csv"), FIGURES)
    for name, as_in_the_paper in product(dict.fromkeys(figures["case"].tolist()), (True, False)):
        result, label = built_in(name, "elastic", as_in_the_paper), name + ", the paper's scheme" * as_in_the_paper
        rows += _against_figures(name, label, result, figures, findings)
        paths = (
            {kind: options.reference / f"{name}-{kind}.csv" for kind in ("1d", "3d", "in-vitro")}
            if options.reference
            else {}
        )
        paths = {kind: path for kind, path in paths.items() if path.exists()}
        if "1d" in paths:
            pressure, flow = worst_errors(result, paths["1d"])
            findings.expect(f"{label}: RMS pressure error against 1-D, worst site [%]", pressure, most=0.35)
            most = 1.2 if name == "an37" else 0.3 if as_in_the_paper else 0.5
            findings.expect(f"{label}: RMS flow error against 1-D, worst site [%]", flow, most=most)
        if name in SCHEMES and (kind := SCHEMES[name][0]) in paths:
            pressure, flow = worst_errors(result, paths[kind])
            measured.append(
                {
                    "case": label,
                    "against": kind,
                    "pressure [%]": pressure,
                    "six schemes [%]": SCHEMES[name][1],
                    "flow [%]": flow,
                    "the six [%]": SCHEMES[name][2],
                }
            )
        own = figures["case"] == name
        sites = list(zip(figures["vessel"][own].tolist(), figures["position"][own].tolist(), strict=True))
        findings.figures[f"benchmark-{name}"] = partial(_draw, result, sites, paths)
    findings.tables += [rows, measured] if measured else [rows]
    return findings

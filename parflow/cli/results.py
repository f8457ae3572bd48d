"""parflow plot, report and export"""

import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.cli import options
from parflow.errors import CaseWarning, InputError

if TYPE_CHECKING:
    from parflow.results.clinical import Units
    from parflow.results.result import Result

_MEASURES = (
    "systolic",
    "diastolic",
    "mean_pressure",
    "pulse_pressure",
    "mean_flow",
    "peak_flow",
    "mean_shear",
    "peak_shear",
    "wall_loss",
)
_EXPORTS = {"csv": ".csv", "vtkhdf": ".vtkhdf", "last": "_results"}
_MOST_SITES = 24


def open_all(paths: list[Path]) -> list["Result"]:
    """A folder stands for the whole results in it, row-2 before row-10."""
    from parflow.results.result import Result

    files = []
    for path in paths:
        inside = [file for file in path.glob("*.h5") if not file.name.endswith((".checkpoint.h5", ".incomplete.h5"))]
        if path.is_dir() and not inside:
            raise InputError(f"{path}: this folder holds no results.")
        files += sorted(inside, key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(12), file.name)) or [
            path
        ]
    results = [Result(file) for file in files]
    for result in results:
        if not result.attributes["complete"]:
            print(f"warning: {result.path} is incomplete: its run failed.", file=sys.stderr)
    return results


def _units(arguments: options.Arguments) -> "Units":
    from parflow.results.clinical import CLINICAL, SI

    return SI if arguments.units == "si" else CLINICAL


def _map(result: "Result", colour: str, units: "Units") -> Any:
    import numpy as np

    from parflow.results.cautions import warn_of_measures
    from parflow.results.clinical import heading
    from parflow.results.maps import plot_map
    from parflow.results.measures import vessel_measures

    if colour == "rank":
        from parflow.model.division import divide
        from parflow.solver.part import assign_owners

        case, ranks = result.case, result.attributes["ranks"]
        return plot_map(case, assign_owners(case, divide(case), ranks), f"partition for {ranks} rank(s)", is_rank=True)
    warn_of_measures(result)
    (vessels, measures), values = vessel_measures(result), np.full(len(result.vessels), np.nan)
    values[vessels] = measures[colour] / units[colour].size
    return plot_map(result.case, values, heading(colour, units).replace("_", " "))


def plot(arguments: options.Arguments) -> None:
    """Draw waveforms, hysteresis loops, a map of the network, or the pulse along a path."""
    from parflow.results import figures, plots

    results, units, kind = open_all(arguments.results), _units(arguments), arguments.kind
    path = arguments.output or results[0].path.with_name(
        f"{results[0].path.stem}{'' if kind == 'waveforms' else '-' + kind}.png"
    )
    figures.check_format(path)
    if kind in ("map", "space-time") and len(results) > 1:
        raise InputError(f"--kind {kind} draws one result.")
    if kind == "map":
        figure = _map(results[0], arguments.color, units)
    elif kind == "space-time":
        if len(arguments.vessels) > 2:
            raise InputError("--kind space-time takes at most two --vessels: where the path starts, and where it ends.")
        source, target = [None, None, *arguments.vessels][-2:]
        figure = plots.plot_space_time(results[0], source, target, arguments.quantity, units)
    else:
        sites = arguments.vessels or plots.default_sites(results[0], 3)
        if not 0 < len(sites) <= _MOST_SITES:
            raise InputError(f"a picture shows 1 to {_MOST_SITES} probed vessels, not {len(sites)}.")
        figure = (plots.plot_waveforms if kind == "waveforms" else plots.plot_loops)(results, sites, units)
    figures.save(figure, path)
    print(f"wrote {path}")


def report(arguments: options.Arguments) -> None:
    """Pressures, flows, wall shear stress and wall losses per vessel, and pulse wave velocity."""
    from parflow.results import tables
    from parflow.results.cautions import warn_of_measures
    from parflow.results.clinical import heading
    from parflow.results.differences import differences
    from parflow.results.measures import vessel_measures
    from parflow.results.pulse_wave import pulse_wave_velocity

    suffix = arguments.output.suffix.lower() if arguments.output else ""
    form = arguments.format or {".csv": "csv", ".json": "json", ".txt": "table", "": "table"}.get(suffix)
    if form is None:
        raise InputError(f"{arguments.output}: give --format, or a name that ends in .csv, .json or .txt.")
    results, units, rows, speeds = open_all(arguments.results), _units(arguments), [], []
    for result, settings in zip(results, differences(results), strict=True):
        label = {"result": str(result.path)} | settings if len(results) > 1 else {}
        warn_of_measures(result)
        vessels, measures = vessel_measures(result)
        names = result.vessels[vessels].tolist()
        for name in set(arguments.vessels).difference(names):
            result.waveform(name)  # says why it is not there
        speed = {}
        if arguments.pwv:
            pwv = pulse_wave_velocity(result, *arguments.pwv)
            speed = {"pwv [m/s]": pwv.velocity, "wave_speed [m/s]": pwv.wave_speed}
            for doubt in pwv.doubts:
                warnings.warn(f"{result.path}: {doubt}", CaseWarning, stacklevel=1)
            speeds.append(
                label
                | dict(zip(("from", "to"), arguments.pwv, strict=True))
                | {"distance [m]": pwv.distance, "transit_time [s]": pwv.transit_time}
                | speed
            )
        for row, name in enumerate(names):
            if not arguments.vessels or name in arguments.vessels:
                values = {heading(key, units): float(measures[key][row] / units[key].size) for key in _MEASURES}
                rows.append(label | {"vessel": name} | values | (speed if form == "csv" else {}))
    if form == "table":
        text = "\n\n".join(tables.as_text(part) for part in (rows, speeds) if part)
    else:
        text = (
            tables.as_csv(rows) if form == "csv" else tables.as_json({"vessels": rows, "pulse_wave_velocity": speeds})
        )
    if arguments.output:
        options.fresh(arguments.output, arguments.force).write_text(text + "\n", encoding="utf-8")
    else:
        print(text)


def _at_five_places(result: "Result") -> "Result":
    from parflow.results.cautions import warn_of_samples
    from parflow.results.export import LAST_POSITIONS, probes_at_last_positions

    warn_of_samples(result)
    if not (missing := LAST_POSITIONS[probes_at_last_positions(result) < 0].tolist()):
        return result
    from parflow.studies.resampling import is_quick_to_repeat, resampled

    places = " and ".join(f"{x:g}" for x in missing)
    if is_quick_to_repeat(result):
        print(f"{result.path} has no probes at {places}, so its run is repeated to sample them.", flush=True)
        if again := resampled(result, missing):
            return again
    warnings.warn(
        f"{result.path} has no probes at {places}, so those columns are NaN. "
        'Run it again with --set "output.positions=[0, 0.25, 0.5, 0.75, 1]".',
        CaseWarning,
        stacklevel=1,
    )
    return result


def export(arguments: options.Arguments) -> None:
    """Write a result as tidy CSV, in openBF's .last layout, or as VTKHDF for ParaView."""
    from parflow.results.export import export_csv, export_last
    from parflow.results.vtkhdf import export_vtkhdf

    if arguments.result.is_dir():
        raise InputError(f"{arguments.result} is a folder; export takes one result.")
    (result,), path = open_all([arguments.result]), arguments.output
    kind = arguments.format or {".csv": "csv", ".vtkhdf": "vtkhdf"}.get(path.suffix.lower() if path else ".csv")
    if kind is None:
        raise InputError(f"{path}: give --format, or a name that ends in .csv or .vtkhdf.")
    path = path or result.path.with_name(result.path.stem + _EXPORTS[kind])
    if path.exists() and path.samefile(result.path):
        raise InputError(f"{path} is the result itself.")
    if kind != "csv" and arguments.units != "si":
        print(f"warning: --units is for CSV. The {kind} format is written in SI units.", file=sys.stderr)
    if kind == "last":
        export_last(_at_five_places(result), path, arguments.force)
    elif kind == "csv":
        export_csv(result, options.fresh(path, arguments.force), _units(arguments))
    else:
        export_vtkhdf(result, options.fresh(path, arguments.force), arguments.frames)
    print(f"wrote {path}")


def add_commands(commands: Any) -> None:
    drawing, reporting, exporting = (
        options.add_command(commands, command.__name__, command) for command in (plot, report, export)
    )
    for parser in drawing, reporting:
        parser.add_argument("results", metavar="RESULT", type=Path, nargs="+", help="result files, or folders of them")
        parser.add_argument(
            "--vessels",
            action="extend",
            nargs="+",
            default=[],
            metavar="NAME",
            help="which vessels; a plot also takes NAME@0 to NAME@1",
        )
    exporting.add_argument("result", metavar="RESULT", type=Path)
    for parser, units in (drawing, "clinical"), (reporting, "clinical"), (exporting, "si"):
        parser.add_argument("-o", "--output", type=Path, metavar="FILE")
        parser.add_argument("--units", choices=["clinical", "si"], default=units, help=f"default: {units}")
    drawing.add_argument("--kind", choices=["waveforms", "loops", "map", "space-time"], default="waveforms")
    drawing.add_argument(
        "--color",
        choices=[*_MEASURES, "rank"],
        default="systolic",
        metavar="MEASURE",
        help=f"of a map: {', '.join(_MEASURES)} or rank",
    )
    drawing.add_argument(
        "--quantity", choices=["pressure", "flow", "area"], default="pressure", help="of a space-time picture"
    )
    reporting.add_argument("--format", choices=["table", "csv", "json"], help="default: by the name after -o, or table")
    reporting.add_argument(
        "--pwv", nargs=2, metavar=("FROM", "TO"), help="foot-to-foot pulse wave velocity between two sites"
    )
    exporting.add_argument("--format", choices=list(_EXPORTS), help="default: by the name after -o, or csv")
    exporting.add_argument(
        "--frames", type=options.count, default=200, metavar="N", help="the most time steps in VTKHDF; default: 200"
    )
    options.add_force(reporting)
    options.add_force(exporting)

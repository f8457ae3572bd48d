"""parflow plot, report and export"""

import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.cli import options, study_results
from parflow.errors import CaseWarning, InputError
from parflow.results.names import MEASURES

if TYPE_CHECKING:
    from parflow.results.clinical import Units
    from parflow.results.element_measures import Measured
    from parflow.results.result import Result

_MEASURES = MEASURES["vessels"]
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


def _map(result: "Result", colour: str, units: "Units") -> Any:
    import numpy as np

    from parflow.results.cautions import warn_of_measures
    from parflow.results.clinical import heading
    from parflow.results.maps import plot_map
    from parflow.results.measures import vessel_measures

    if colour == "rank":
        from parflow.model.division import divide
        from parflow.solver.ownership import assign_owners

        case, ranks = result.case, result.attributes["ranks"]
        return plot_map(case, assign_owners(case, divide(case), ranks), f"partition for {ranks} rank(s)", is_rank=True)
    warn_of_measures(result)
    (vessels, measures), values = vessel_measures(result), np.full(len(result.vessels), np.nan)
    values[vessels] = measures[colour] / units[colour].size
    return plot_map(result.case, values, heading(colour, units).replace("_", " "))


def _of_elements(results: list["Result"], kind: str, names: list[str], units: "Units") -> Any:
    from parflow.results import element_plots
    from parflow.results.element_measures import kinds_of

    if kind not in ("waveforms", "pv", "wiggers"):
        raise InputError(f"--kind {kind} draws vessels, and takes no --elements.")
    if len(names) > (most := 1 if kind == "wiggers" else _MOST_SITES):
        raise InputError(f"--kind {kind} draws at most {most} of --elements.")
    if kind == "waveforms":
        elements = kinds_of(results[0])
        usual = elements.name[elements.are_chambers | elements.are_valves | elements.are_linear][:4].tolist()
        return element_plots.plot_elements(results, names or usual, units)
    chambers = element_plots.chambers_of(results[0], names)
    if kind == "pv":
        return element_plots.plot_pressure_volume(results, chambers[:_MOST_SITES], units)
    return element_plots.plot_wiggers(results, chambers[0], units)


def plot(arguments: options.Arguments) -> None:
    """Draw waveforms, loops, a Wiggers diagram, a map or the pulse along a path; or the members of a study."""
    from parflow.results import figures, plots

    if view := study_results.view_of(arguments):
        study_results.plot(view, arguments.kind, arguments.output)
        return
    results, units, kind = open_all(arguments.results), options.units_of(arguments), arguments.kind or "waveforms"
    path = arguments.output or results[0].path.with_name(
        f"{results[0].path.stem}{'' if kind == 'waveforms' else '-' + kind}.png"
    )
    figures.check_format(path)
    if kind in ("map", "space-time") and len(results) > 1:
        raise InputError(f"--kind {kind} draws one result.")
    if arguments.vessels and (arguments.elements or kind in ("pv", "wiggers")):
        raise InputError("--vessels cannot go with --elements, or with --kind pv or wiggers, which draw chambers.")
    is_lumped = kind == "waveforms" and not (arguments.vessels or len(results[0].vessels))
    if arguments.elements or is_lumped or kind in ("pv", "wiggers"):
        figure = _of_elements(results, kind, arguments.elements, units)
    elif kind == "map":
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


def _measures_of(result: "Result", arguments: options.Arguments) -> dict[str, "Measured"]:
    import numpy as np

    from parflow.results.element_measures import Measured, element_measures, stenosis_measures
    from parflow.results.measures import vessel_measures

    vessels, measures = vessel_measures(result)
    names = result.vessels[vessels]
    for name in set(arguments.vessels).difference(names.tolist()):
        result.waveform(name)  # says why it is not there
    chosen = np.array([not arguments.vessels or name in arguments.vessels for name in names.tolist()], bool)
    of_vessels = Measured({"vessel": names[chosen]}, {key: measures[key][chosen] for key in _MEASURES})
    if arguments.flow is not None and not result.case.vessels.is_stenosed.any():
        raise InputError(f"--flow is for the ratio across a stenosis, and {result.path} has none.")
    return {"vessels": of_vessels} | element_measures(result) | stenosis_measures(result, arguments.flow)


def _wave_speed_of(result: "Result", sites: list[str]) -> dict[str, Any]:
    from parflow.results.pulse_wave import pulse_wave_velocity

    pwv = pulse_wave_velocity(result, *sites)
    for doubt in pwv.doubts:
        warnings.warn(f"{result.path}: {doubt}", CaseWarning, stacklevel=1)
    path = {"from": sites[0], "to": sites[1], "distance [m]": pwv.distance, "transit_time [s]": pwv.transit_time}
    return path | {"pwv [m/s]": pwv.velocity, "wave_speed [m/s]": pwv.wave_speed}


def _report_of_results(arguments: options.Arguments, form: str) -> str:
    from parflow.results import tables
    from parflow.results.cautions import warn_of_measures
    from parflow.results.differences import differences
    from parflow.results.element_measures import rows_of

    results, units = open_all(arguments.results), options.units_of(arguments)
    found: dict[str, list[dict[str, Any]]] = {"vessels": [], "pulse_wave_velocity": []}
    for result, settings in zip(results, differences(results), strict=True):
        label = {"result": str(result.path)} | settings if len(results) > 1 else {}
        warn_of_measures(result)
        measures, speed = _measures_of(result, arguments), {}
        if arguments.pwv:
            found["pulse_wave_velocity"].append(label | (wave := _wave_speed_of(result, arguments.pwv)))
            speed = {key: value for key, value in wave.items() if key.endswith("[m/s]") and form == "csv"}
        for name, measured in measures.items():
            if rows := rows_of(measured, units):
                found.setdefault(name, []).extend(label | row | (speed if name == "vessels" else {}) for row in rows)
    filled = [name for name, rows in found.items() if rows and name != "pulse_wave_velocity"]
    if arguments.table and arguments.table not in filled:
        raise InputError(f"--table {arguments.table}: there are none. There are {', '.join(filled) or 'no others'}.")
    if form == "csv":
        if filled[1:] and not arguments.table:
            print(f"note: a CSV file holds one table. For the {' or '.join(filled[1:])}, use --table.", file=sys.stderr)
        return tables.as_csv(found[arguments.table or [*filled, "vessels"][0]])
    found = {
        name: rows for name, rows in found.items() if arguments.table in (None, name) or rows and name not in filled
    }
    if form == "json":
        return tables.as_json(found)
    return "\n\n".join(tables.as_text(rows) for rows in found.values() if rows)


def report(arguments: options.Arguments) -> None:
    """Measures of vessels, chambers, valves and stenoses, and pulse wave velocity; or the statistics of a study."""
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    form = arguments.format or {".csv": "csv", ".json": "json", ".txt": "table", "": "table"}.get(suffix)
    if form is None:
        raise InputError(f"{arguments.output}: give --format, or a name that ends in .csv, .json or .txt.")
    view = study_results.view_of(arguments)
    text = study_results.report(view, arguments.table, form) if view else _report_of_results(arguments, form)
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
    from parflow.results.export import export_csv, export_elements, export_last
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
    if kind != "csv" and not len(result.vessels):
        raise InputError(f"{result.path} has no vessels for the {kind} format. Export its elements as CSV.")
    if kind == "last":
        export_last(_at_five_places(result), path, arguments.force)
    elif kind == "csv" and not len(result.vessels):
        export_elements(result, options.fresh(path, arguments.force), options.units_of(arguments))
    elif kind == "csv":
        options.fresh(path, arguments.force)
        if len(result.elements):
            beside = options.fresh(path.with_name(f"{path.stem}-elements{path.suffix}"), arguments.force)
            export_elements(result, beside, options.units_of(arguments))
            print(f"wrote {beside}")
        export_csv(result, path, options.units_of(arguments))
    else:
        export_vtkhdf(result, options.fresh(path, arguments.force), arguments.frames)
    print(f"wrote {path}")


def add_commands(commands: Any) -> None:
    drawing, reporting, exporting = (
        options.add_command(commands, command.__name__, command) for command in (plot, report, export)
    )
    for parser in drawing, reporting:
        parser.add_argument(
            "results", metavar="RESULT", type=Path, nargs="+", help="result files, folders of them, or a study's file"
        )
        parser.add_argument(
            "--measures", action="extend", nargs="+", default=[], metavar="NAME", help="which of a study's"
        )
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
    drawing.add_argument(
        "--kind",
        choices=["waveforms", "loops", "map", "space-time", "pv", "wiggers", *study_results.KINDS],
        help="the last four are of a study; default: waveforms, or by the design",
    )
    drawing.add_argument(
        "--elements", action="extend", nargs="+", default=[], metavar="NAME", help="which lumped elements"
    )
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
    reporting.add_argument(
        "--table", choices=[*MEASURES, *study_results.TABLES], help="only this one; the last four are of a study"
    )
    reporting.add_argument(
        "--flow",
        type=options.quantity("m^3/s"),
        help='also predict the ratio across each stenosis at this, such as "4 mL/s"',
    )
    exporting.add_argument("--format", choices=list(_EXPORTS), help="default: by the name after -o, or csv")
    exporting.add_argument(
        "--frames", type=options.count, default=200, metavar="N", help="the most time steps in VTKHDF; default: 200"
    )
    options.add_force(reporting)
    options.add_force(exporting)

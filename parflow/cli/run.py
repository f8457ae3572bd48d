"""parflow run"""

import math
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.cli import options
from parflow.errors import InputError
from parflow.parallel.team import Team
from parflow.run import stopping

if TYPE_CHECKING:
    from parflow.model.case import Case
    from parflow.results.result import Result

_SITES = 5


def _member(arguments: options.Arguments) -> "Case":
    from parflow.formats.loading import with_overrides
    from parflow.results.study.study import Study

    if arguments.sweep:
        raise InputError("--member cannot go with --sweep.")
    case = Study(arguments.case).case(arguments.member)
    case.name = f"{Path(arguments.case).stem}-{arguments.member}"
    overrides = options.overrides_of(arguments)
    return with_overrides(case, overrides) if overrides else case


def _load(arguments: options.Arguments) -> "Case":
    from parflow.formats.sweep import read_sweep

    if (arguments.sweep is None) != (arguments.row is None):
        raise InputError("--sweep and --row go together.")
    if arguments.member is not None:
        return _member(arguments)
    if arguments.sweep is None:
        return options.case_of(arguments)
    if arguments.row > len(rows := read_sweep(arguments.sweep)):
        raise InputError(f"--row {arguments.row}: {arguments.sweep} has {len(rows)} row(s).")
    return options.case_of_row(arguments, rows[arguments.row - 1], arguments.row)


def _is_done(arguments: options.Arguments, case: "Case", output: Path) -> bool:
    """Whether a row of a sweep that is resumed has its result already."""
    from parflow.results.result import Result
    from parflow.run.checkpoint import fingerprint

    if not (arguments.sweep and arguments.resume and output.is_file()) or arguments.force:
        return False
    result = Result(output)
    if not result.attributes["complete"] or fingerprint(result.case) != fingerprint(case):
        raise InputError(f"{output} exists, but is not of this case. Remove it to run --row {arguments.row} again.")
    print(f"{output} is of this very case, and is kept.")
    return True


def _rows_of_elements(result: "Result") -> list[dict[str, Any]]:
    """The first chambers or, with no vessels to show, any elements."""
    from parflow.results.clinical import CLINICAL
    from parflow.results.element_measures import element_measures, rows_of

    if len(result.vessels) and not result.case.elements.are_chambers.any():
        return []
    tables = (rows_of(measured, CLINICAL)[:_SITES] for measured in element_measures(result).values())
    return [dict(list(row.items())[:6]) for row in next(filter(None, tables))]


def _print_sites(result: "Result") -> None:
    from parflow.model.plausibility import MMHG
    from parflow.results.cautions import warn_of_samples
    from parflow.results.clinical import flow_unit
    from parflow.results.measures import Cycle, site_of
    from parflow.results.plots import default_sites
    from parflow.results.tables import as_text

    if len(result.read("probes/time")) > 1:
        cycle, rows, flows = Cycle.last_of(result), [], []
        for site in default_sites(result, _SITES):
            _, pressure, flow, _ = cycle.of(result.waveform(*site_of(result, site)))
            pressures = {
                "systolic [mmHg]": round(pressure.max() / MMHG, 1),
                "diastolic [mmHg]": round(pressure.min() / MMHG, 1),
            }
            rows.append({"site": site} | pressures)
            flows.append((float(cycle.mean(flow)), abs(flow).max()))
        unit = flow_unit(max((peak for _, peak in flows), default=0) or 1)
        for row, (mean, _) in zip(rows, flows, strict=True):
            row[f"mean flow [{unit.name}]"] = mean / unit.size
        scope = "" if cycle.is_whole else f"\nOver {cycle.length:.3g} s from the start, which is no whole cycle:"
        parts = [text for text in (as_text(rows), as_text(_rows_of_elements(result))) if text]
        print(scope, "\n\n".join(parts), "", sep="\n", flush=True)
        warn_of_samples(result)


def _print_summary(result: "Result", tolerance: float | None) -> None:
    from parflow.results.tables import shown

    _print_sites(result)
    attributes = result.attributes
    if not math.isnan(distance := attributes["periodic_distance"]):
        reached = f", within the tolerance of {100 * tolerance:g} %" if tolerance and distance <= tolerance else ""
        away = (
            f"from the periodic state by up to {100 * distance:.2g} %" if distance < 0.5 else "may be far from periodic"
        )
        change = shown(float(f"{100 * attributes['periodic_error']:.2g}"))
        print(
            f"cycle {attributes['cycles']} differs from the one before by {change} % in pressure, and {away}{reached}"
        )
    seconds, steps = attributes["solve_seconds"], attributes["steps"]
    pieces = attributes["cells"] + attributes["links"]
    per_piece = 1e9 * seconds / steps / (pieces or len(result.case.elements))
    piece = "cell" + "- or link" * bool(attributes["links"]) if pieces else "element"
    print(f"cost: {seconds:.3g} s for {steps:,} steps, {per_piece:.3g} ns per {piece}-step")
    print(f"result: {result.path}")


def run(arguments: options.Arguments, team: Team) -> None:
    """Simulate a case, alone or under mpirun or srun."""
    with stopping.listening():  # a signal during start-up must not kill the job
        from parflow.cli.progress import Progress
        from parflow.formats.owners import read_owners
        from parflow.run.simulation import simulate

        case: Any = None
        output = owners = is_done = None
        with team.together():
            if team.leads:
                case = _load(arguments)
                output = arguments.output or Path(f"{case.name}.h5")
                owners = read_owners(arguments.partition, case, team.size) if arguments.partition else None
                is_done = _is_done(arguments, case, output)
        if team.leaders(is_done):
            return
        with closing(Progress()) as progress:
            result = simulate(
                case,
                output,
                comm=team,
                force=arguments.force,
                resume=arguments.resume,
                checkpoint_every=arguments.checkpoint_every,
                max_walltime=options.walltime_left(arguments),
                owners=owners,
                log=None if arguments.quiet else progress.say,
                progress=None if arguments.quiet else progress,
            )
    if team.leads:
        result.case = case  # spares reading it back
        if not arguments.quiet:
            _print_summary(result, case.run.tolerance)
        if result.path != output:
            print(f"warning: {output} appeared during the run, so the result is in {result.path}.", file=sys.stderr)


def add_commands(commands: Any) -> None:
    parser = options.add_command(commands, "run", run, is_parallel=True)
    options.add_case(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="RESULT.h5", help="default: the case's name")
    parser.add_argument(
        "--resume", action="store_true", help="continue from the checkpoint beside the result, if there is one"
    )
    options.add_force(parser)
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    parser.add_argument(
        "--checkpoint-every",
        type=options.quantity("s"),
        default=900.0,
        metavar="TIME",
        help="of wall time; default: 15 min",
    )
    options.add_walltime(parser, "at a checkpoint")
    parser.add_argument("--partition", type=Path, metavar="FILE", help="saved by parflow partition")
    parser.add_argument(
        "--sweep", type=Path, metavar="TABLE", help="a table of settings, with a dotted key as each heading"
    )
    parser.add_argument("--row", type=options.count, metavar="N", help="the row of --sweep to run, from 1")
    parser.add_argument(
        "--member", type=partial(options.count, least=0), metavar="N", help="of the study that CASE names, from 0"
    )

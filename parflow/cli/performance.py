"""parflow bench, partition and scaling"""

import math
import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.cli import options
from parflow.errors import InputError
from parflow.parallel.team import Team

if TYPE_CHECKING:
    from parflow.model.case import Case
    from parflow.model.costs import Costs
    from parflow.results.result import Result

_MOST_RANKS = 2**20


def _timed_case(case: "Case", arguments: options.Arguments) -> "Case":
    from parflow.cluster.bench import shortened

    return case if arguments.cycles or arguments.t_end else shortened(case, arguments.seconds)


def _costs(arguments: options.Arguments) -> "Costs":
    from parflow.model.costs import Costs

    if not arguments.measure:
        return Costs()
    from parflow.cluster.bench import measure_costs

    return measure_costs()


def bench(arguments: options.Arguments, team: Team) -> None:
    """Measure the cost of a cell-step, and of a cycle."""
    from parflow.cluster import bench as study
    from parflow.results.tables import as_json, as_text

    if arguments.costs:
        if team.size > 1:
            raise InputError("--costs measures one core: run it without a launcher.")
        rows = study.cost_rows(study.measure_costs())
        print(as_json(rows) if arguments.json else as_text(rows))
        return
    with team.together():
        case = _timed_case(options.case_of(arguments), arguments) if team.leads else None
    cost = study.bench(case, arguments.repeat, team)
    if team.leads:
        per_cycle = f", {cost['seconds_per_cycle']:.3g} s per cycle" + " (extrapolated)" * cost["extrapolated"]
        line = (
            f"{cost['cells']:,} cells, "
            + f"{cost['links']:,} links, " * bool(cost["links"])
            + f"{cost['steps']:,} steps, {cost['ranks']} rank(s): "
            f"{cost['ns_per_cell_step']:.3g} ns per cell{' or link' * bool(cost['links'])} per step"
        )
        print(as_json(cost) if arguments.json else line + per_cycle * math.isfinite(cost["seconds_per_cycle"]))


def partition(arguments: options.Arguments) -> None:
    """Show, save or draw how a case would be split among ranks. Needs no MPI."""
    from parflow.cluster.prediction import Interconnect, Predictor
    from parflow.formats.owners import write_owners
    from parflow.model.case import require_vessels
    from parflow.results import figures
    from parflow.results.maps import plot_map
    from parflow.results.tables import as_json

    if arguments.ranks > _MOST_RANKS:
        raise InputError(f"-n is at most {_MOST_RANKS:,}.")
    if arguments.plot:
        figures.check_format(arguments.plot)
    case, ranks, costs = options.case_of(arguments), arguments.ranks, _costs(arguments)
    require_vessels(case, "share out")
    owner = (predictor := Predictor(case, costs)).owners(ranks)
    work = predictor.workload(owner, ranks)
    loads, step = work.cells + work.circuits, work.step(Interconnect(arguments.latency, arguments.bandwidth))
    facts: dict[str, float] = {
        "vessels": len(owner),
        "ranks": ranks,
        "empty_ranks": int((loads == 0).sum()),
        "imbalance": round(float(loads.max() / loads.mean()), 4),
        "cut_junctions": work.cut_junctions,
        "blocks_of_circuits": int((predictor.cuts.pieces["level"] == 0).sum()),
        "repeated_share": round(float(work.repeated.sum() / loads.sum()), 4),
        "mean_neighbours": round(float(work.neighbours.mean()), 2),
        "most_neighbours": int(work.neighbours.max()),
        "bytes_per_stage": int(work.bytes.sum()),
        "most_bytes_of_a_rank": int(work.bytes.max()),
    }
    for name, seconds in ({"a_step": sum(step.values())} | {f"in_{key}": time for key, time in step.items()}).items():
        facts[f"predicted_ms_{name}"] = float(f"{1e3 * seconds:.3g}")
    if arguments.output:
        write_owners(options.fresh(arguments.output, arguments.force), case, owner)
    if arguments.plot:
        figures.save(plot_map(case, owner, f"partition for {ranks} rank(s)", is_rank=True), arguments.plot)
    print(
        as_json(facts)
        if arguments.json
        else "\n".join(f"{key.replace('_', ' '):26}{value:,}" for key, value in facts.items())
    )


def _run_study(arguments: options.Arguments) -> list["Result"]:
    from parflow.cluster import scaling as study
    from parflow.cluster.bench import shortened

    if (arguments.case is None) == (arguments.weak is None):
        raise InputError("give a CASE for a strong study, --weak VESSELS for a weak one, or --collect RESULT...")
    if arguments.weak and options.assignments(arguments):
        raise InputError("--weak makes its own cases, and takes no settings.")
    beside_python = Path(sys.executable).with_name("mpirun")  # the mpich extra's
    launcher = arguments.launcher or (shlex.quote(str(beside_python)) if beside_python.exists() else "mpirun")
    strong, results = None if arguments.weak else _timed_case(options.case_of(arguments), arguments), []
    for ranks in sorted(set(arguments.ranks)):
        print(f"Running on {ranks} rank(s).", file=sys.stderr, flush=True)
        case = strong or shortened(study.weak_case(arguments.weak * ranks), arguments.seconds * ranks)
        results.append(
            study.launch(case, ranks, launcher, arguments.ranks_per_node, arguments.output, arguments.repeat)
        )
    return results


def scaling(arguments: options.Arguments) -> None:
    """Run or collect a strong or weak scaling study, and predict it for more ranks."""
    from parflow.cli.results import open_all
    from parflow.cluster import scaling as study
    from parflow.cluster.prediction import Interconnect
    from parflow.results import figures
    from parflow.results.tables import as_json, as_text

    summary = options.fresh(arguments.output / "scaling.json", arguments.force or bool(arguments.collect))
    results = study.fastest_per_rank_count(open_all(arguments.collect)) if arguments.collect else _run_study(arguments)
    is_weak = (
        bool(arguments.weak)
        or len({(result.attributes["cells"], result.attributes["links"]) for result in results}) > 1
    )
    wires, kind = Interconnect(arguments.latency, arguments.bandwidth), "weak" if is_weak else "strong"
    measured = study.measured_rows(results)
    predicted = study.predicted_rows(results[0], is_weak, min(arguments.predict, _MOST_RANKS), _costs(arguments), wires)
    summary.write_text(
        as_json({"kind": kind, "measured": measured, "predicted": predicted, "prediction_inputs": asdict(wires)}) + "\n"
    )
    picture = summary.with_suffix(".png")
    figures.save(
        study.plot_scaling(measured, predicted, f"{figures.plain(results[0].case.name)}: {kind} scaling"), picture
    )
    print(f"Measured {kind} scaling (times are means over the ranks):\n{as_text(measured)}")
    if predicted:
        print(
            f"\nPrediction, not measurement, for a latency of {1e6 * wires.latency:g} us and "
            f"{1e-9 * wires.bandwidth:g} GB/s:\n{as_text(predicted)}"
        )
    print(f"\nwrote {summary} and {picture}")


def add_commands(commands: Any) -> None:
    timing = options.add_command(commands, "bench", bench, is_parallel=True)
    options.add_case(timing, default="adan56")
    timing.add_argument("--costs", action="store_true", help="measure the costs of cells, ends, links and factors")

    splitting = options.add_command(commands, "partition", partition)
    options.add_case(splitting)
    splitting.add_argument("-n", "--ranks", type=options.count, required=True, metavar="N")
    splitting.add_argument("-o", "--output", type=Path, metavar="FILE.csv", help="save it for run --partition")
    splitting.add_argument("--plot", type=Path, metavar="PICTURE")

    studying = options.add_command(commands, "scaling", scaling)
    options.add_case(studying, is_optional=True)
    studying.add_argument(
        "--weak",
        type=options.count,
        metavar="VESSELS",
        help="a generated tree of so many vessels per rank, in place of CASE",
    )
    studying.add_argument(
        "--collect", type=Path, nargs="+", metavar="RESULT", help="use these results, and run nothing"
    )
    studying.add_argument("--ranks", type=options.count, nargs="+", default=[1, 2], metavar="N")
    studying.add_argument("--launcher", metavar="COMMAND", help='default: "mpirun -n {ranks}"')
    studying.add_argument(
        "--ranks-per-node",
        type=options.count,
        metavar="N",
        help="{nodes} in the launcher is the fewest that hold the ranks",
    )
    studying.add_argument(
        "--predict",
        type=lambda text: options.count(text, 0),
        default=4096,
        metavar="N",
        help="up to so many ranks; default: 4096; 0 for none",
    )
    studying.add_argument("-o", "--output", type=Path, default=Path("scaling"), metavar="DIR")

    for parser, seconds in (timing, 1.0), (studying, 5.0):
        parser.add_argument(
            "--seconds",
            type=options.quantity("s"),
            default=seconds,
            help=f"of one core's work per run, unless --cycles or --t-end is given; default: {seconds:g}",
        )
        parser.add_argument(
            "--repeat", type=options.count, default=3, metavar="N", help="take the best of N runs; default: 3"
        )
    for parser in timing, splitting:
        parser.add_argument("--json", action="store_true")
    for parser in splitting, studying:
        parser.add_argument(
            "--measure", action="store_true", help="weigh vessels by costs measured now, on this machine"
        )
        parser.add_argument(
            "--latency", type=options.quantity("s"), default=2e-6, metavar="TIME", help='of a message; default: "2 us"'
        )
        parser.add_argument(
            "--bandwidth", type=options.quantity("B/s"), default=1e10, metavar="RATE", help='default: "10 GB/s"'
        )
        options.add_force(parser)

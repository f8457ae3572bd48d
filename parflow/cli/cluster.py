"""parflow doctor, compile and job"""

import os
import re
import sys
import time
from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.errors import InputError
from parflow.parallel.team import Team

_CHECKING_SECONDS = 3
_SIGNAL_MINUTES = {"requeue": 5, "many-nodes": 5, "one-node": 2, "array": 2, "study": 2}  # as in the templates


def doctor(arguments: options.Arguments, team: Team) -> int:
    """Check this installation, alone or under a launcher, with a real exchange and a real parallel write."""
    from parflow.cluster import health, slurm

    if arguments.srun_mpi:
        print(slurm.srun_plugin())
        return 0
    is_healthy = True
    for name, text, is_good in health.examine(team, arguments.folder):
        is_healthy &= is_good
        if team.leads:
            print(f"{name:16}{text}", flush=True)
    return 0 if is_healthy else 1


def compile_kernels(arguments: options.Arguments, team: Team) -> None:
    """Compile all the kernels now, so that a job finds them ready. Under a launcher, each node's ranks share that."""
    from parflow.run.readiness import compile_all
    from parflow.solver.cache import cache_folder

    def say(text: str) -> None:
        if team.leads:
            print(text, flush=True)

    are_kept = compile_all(team, say)
    say(
        f"The kernels are ready in {cache_folder()}."
        if are_kept
        else "No folder can hold the kernels: set PARFLOW_CACHE_DIR."
    )


def _directives(arguments: options.Arguments, template: str) -> dict[str, object]:
    from parflow.cluster import batch, slurm
    from parflow.model.problems import quoted

    directives = batch.size_directives(template, arguments.ranks, arguments.nodes, arguments.ranks_per_node)
    for key in "time", "partition", "account", "mem", "mem_per_cpu":
        if (value := getattr(arguments, key)) is not None:
            directives[key.replace("_", "-")] = value
    if (size := arguments.mem or arguments.mem_per_cpu) and not re.fullmatch(r"(?i)\d+([KMGT]B?)?", size):
        raise InputError(f"the memory {quoted(size)}: write it as Slurm does, such as 500M or 8G.")
    if arguments.time:
        if (minutes := slurm.minutes_in(arguments.time)) is None:
            raise InputError(f"--time {quoted(arguments.time)}: write it as Slurm does, such as 30, 2:00:00 or 1-12.")
        if 0 < minutes < 3 * _SIGNAL_MINUTES.get(template, 0):  # the usual notice would leave no time to work
            if minutes < 3:
                raise InputError("--time must be 3 minutes or more: Slurm's signal to stop may come a minute early.")
            directives["signal"] = "USR1@30"
    return directives


def _check_rows(arguments: options.Arguments, rows: list[dict[str, Any]]) -> None:
    deadline = time.monotonic() + _CHECKING_SECONDS
    for number, row in enumerate(rows, 1):
        options.case_of_row(arguments, row, number)
        if time.monotonic() > deadline and number < len(rows):
            print(f"note: only the first {number:,} rows were checked.", file=sys.stderr)
            break


def _of_a_study(arguments: options.Arguments) -> dict[str, str | list[str]]:
    from parflow.studies.ensemble import definition_of

    if arguments.case is None or options.assignments(arguments):
        raise InputError("the study template takes a STUDY.toml in place of CASE, whose settings belong in that file.")
    definition_of(arguments.case)  # a mistake shows now, not after hours in the queue
    if (each := arguments.ranks_per_member) and each > (arguments.ranks or each):
        raise InputError(f"--ranks-per-member {each} is more than --ranks {arguments.ranks}.")
    return {
        "study": os.path.abspath(arguments.case),
        "result": os.path.abspath(f"{Path(arguments.case).stem}.h5"),
        "options": [f"--ranks-per-member={each}"] * bool(each),
    }


def job(arguments: options.Arguments) -> None:
    """Fill in a Slurm template: one-node, many-nodes, requeue, strong-scaling, weak-scaling, array or study."""
    from parflow.cluster import batch
    from parflow.formats.loading import built_in_cases
    from parflow.formats.sweep import read_sweep

    template = arguments.template.removesuffix(".sh")
    directives = _directives(arguments, template)
    variables: dict[str, str | list[str]] = {
        "parflow": [sys.executable, "-P", "-m", "parflow"],
        "options": [f"--set={assignment}" for assignment in options.assignments(arguments)],
    }
    if arguments.ranks_per_member and template != "study":
        raise InputError("--ranks-per-member goes with the study template.")
    if template == "study":
        variables |= _of_a_study(arguments)
    elif template == "weak-scaling":
        if not re.fullmatch(r"0*[1-9]\d*", arguments.case or "1") or variables["options"]:
            raise InputError(
                "weak-scaling makes its own cases: give the vessels per rank in place of CASE, and no settings."
            )
        variables |= {"vessels": arguments.case} if arguments.case else {}
    else:
        if arguments.case is None:
            raise InputError(f"the {template} template needs a CASE.")
        name = options.case_of(arguments).name  # a mistake shows now, not after hours in the queue
        is_built_in = arguments.case in built_in_cases() and not os.path.exists(arguments.case)
        variables["case_path"] = arguments.case if is_built_in else os.path.abspath(arguments.case)
        variables["result"] = os.path.abspath(
            f"{name}-{template}" if template in ("array", "strong-scaling") else f"{name}.h5"
        )
    if arguments.result:
        variables["result"] = os.path.abspath(arguments.result)
    if (template == "array") != bool(arguments.sweep):
        raise InputError("--sweep TABLE goes with the array template, which needs it.")
    if arguments.sweep:
        rows = read_sweep(arguments.sweep)
        _check_rows(arguments, rows)
        tasks = min(len(rows), arguments.array_tasks)
        variables |= {"table": os.path.abspath(arguments.sweep), "rows": str(len(rows)), "tasks": str(tasks)}
        directives["array"] = f"1-{tasks}"
        if any(Path(str(variables["result"])).glob("row-*.h5")):
            print(
                f"warning: {variables['result']} holds results. The job keeps them, and fails each row "
                "whose case has changed. For a new study, name another folder with --result.",
                file=sys.stderr,
            )
        if tasks < len(rows):
            print(f"note: each of the {tasks} tasks runs up to {-(-len(rows) // tasks)} rows.", file=sys.stderr)
    if template in ("one-node", "many-nodes", "requeue") and os.path.exists(result := str(variables["result"])):
        print(
            f"warning: {result} exists, and the job will not replace it. Name another with --result.", file=sys.stderr
        )
    script = batch.fill(template, directives, variables)
    if arguments.output:
        options.fresh(arguments.output, arguments.force).write_bytes(os.fsencode(script))
        print(f"wrote {arguments.output}; submit it with sbatch")
    else:
        print(script, end="")


def add_commands(commands: Any) -> None:
    parser = options.add_command(commands, "doctor", doctor, is_parallel=True)
    parser.add_argument(
        "--folder", type=Path, default=Path(), metavar="DIR", help="where to try the parallel write; default: here"
    )
    parser.add_argument("--srun-mpi", action="store_true", help="only print the value for srun --mpi=")

    options.add_command(commands, "compile", compile_kernels, is_parallel=True)

    parser = options.add_command(commands, "job", job)
    parser.add_argument("template", metavar="TEMPLATE")
    options.add_case(parser, is_optional=True)
    parser.add_argument("--ranks", type=options.count, metavar="N")
    parser.add_argument("--nodes", type=options.count, metavar="N", help="default: as many as Slurm needs for --ranks")
    parser.add_argument(
        "--ranks-per-node", type=options.count, metavar="N", help="default with --nodes alone: the template's"
    )
    parser.add_argument("--ranks-per-member", type=options.count, metavar="N", help="of the study template")
    parser.add_argument("--time", help="Slurm's time limit, such as 2:00:00 or UNLIMITED; a bare number is minutes")
    memory = parser.add_mutually_exclusive_group()
    memory.add_argument("--mem", metavar="SIZE", help="of each node, such as 8G")
    memory.add_argument("--mem-per-cpu", metavar="SIZE")
    parser.add_argument("--partition", help="Slurm's queue")
    parser.add_argument("--account")
    parser.add_argument(
        "--result", metavar="PATH", help="the result file, or the folder of an array or a scaling study"
    )
    parser.add_argument("--sweep", type=Path, metavar="TABLE", help="of the array template")
    parser.add_argument(
        "--array-tasks",
        type=options.count,
        default=1000,
        metavar="N",
        help="the most, below Slurm's MaxArraySize; default: 1000",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="SCRIPT", help="default: standard output")
    options.add_force(parser)

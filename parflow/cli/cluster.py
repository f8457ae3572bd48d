"""parflow doctor, compile and job"""

import os
import sys
from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.errors import InputError
from parflow.parallel.team import Team

_SIGNAL_MINUTES = {"requeue": 5, "many-nodes": 5, "one-node": 2, "array": 2}  # as in the templates


def doctor(arguments: options.Arguments, team: Team) -> int:
    """Check this installation, alone or under a launcher, with a real exchange and a real parallel write."""
    from parflow.cluster import health

    if arguments.srun_mpi:
        print(health.srun_plugin())
        return 0
    is_healthy = True
    for name, text, is_good in health.examine(team, arguments.folder):
        is_healthy &= is_good
        if team.leads:
            print(f"{name:16}{text}", flush=True)
    return 0 if is_healthy else 1


def compile_kernels(arguments: options.Arguments) -> None:
    """Compile the kernels now, so that the ranks of a job find them ready."""
    from parflow.formats.loading import load_case
    from parflow.run.simulation import simulate
    from parflow.solver.compilation import cache_folder

    simulate(
        load_case("carotid", {"run.t_end": 1e-3}),
        comm=Team(),
        log=lambda text: print(text, flush=True) if text.startswith("Compiling") else None,
    )
    print(
        f"The kernels are ready in {cache_folder()}."
        if cache_folder()
        else "No folder can hold the kernels: set PARFLOW_CACHE_DIR."
    )


def job(arguments: options.Arguments) -> None:
    """Fill in a Slurm template: one-node, many-nodes, requeue, strong-scaling, weak-scaling or array."""
    from parflow.cluster import batch
    from parflow.formats.loading import built_in_cases
    from parflow.formats.sweep import read_sweep

    template = arguments.template.removesuffix(".sh")
    directives = {key: getattr(arguments, key) for key in ("nodes", "time", "partition", "account")} | {
        "ntasks": arguments.ranks
    }
    variables: dict[str, str | list[str]] = {
        "parflow": [sys.executable, "-P", "-m", "parflow"],
        "options": [f"--set={assignment}" for assignment in options.assignments(arguments)],
    }
    if arguments.time:
        minutes, notice = batch.slurm_minutes(arguments.time), _SIGNAL_MINUTES.get(template)
        if notice and 0 < minutes < 3 * notice:  # the usual notice would leave no time to work
            if minutes < 3:
                raise InputError("--time must be 3 minutes or more: Slurm's signal to stop may come a minute early.")
            directives["signal"] = "USR1@30"
    if template == "weak-scaling":
        if not (arguments.case or "1").isdecimal() or variables["options"]:
            raise InputError(
                "weak-scaling makes its own cases: give the vessels per rank in place of CASE, and no settings."
            )
        variables |= {"vessels": arguments.case} if arguments.case else {}
    elif template in batch.templates():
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
        for row in rows[:100]:
            options.case_of(arguments, row)
        variables["table"], directives["array"] = os.path.abspath(arguments.sweep), f"1-{len(rows)}"
    script = batch.fill(template, {key: value for key, value in directives.items() if value is not None}, variables)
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

    options.add_command(commands, "compile", compile_kernels)

    parser = options.add_command(commands, "job", job)
    parser.add_argument("template", metavar="TEMPLATE")
    options.add_case(parser, is_optional=True)
    parser.add_argument("--ranks", type=options.count, metavar="N")
    parser.add_argument("--nodes", type=options.count, metavar="N")
    parser.add_argument("--time", help="Slurm's time limit, such as 2:00:00")
    parser.add_argument("--partition", help="Slurm's queue")
    parser.add_argument("--account")
    parser.add_argument("--result", metavar="PATH", help="the result file, or the folder of a study")
    parser.add_argument("--sweep", type=Path, metavar="TABLE", help="of the array template")
    parser.add_argument("-o", "--output", type=Path, metavar="SCRIPT", help="default: standard output")
    options.add_force(parser)

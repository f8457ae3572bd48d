"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import os
import signal
import sys
import time
import warnings
from functools import cache
from typing import Any, NoReturn

from parflow.cli import cases, cluster, converge, geometry, performance, results, run, study, tune, verify, view
from parflow.cli.progress import drop_output
from parflow.errors import CaseWarning, InputError, ParflowError, RunStopped
from parflow.interface import command_line
from parflow.parallel.launch import is_a_spare_copy, launched, under_launcher
from parflow.parallel.library import is_connected, world_rank
from parflow.parallel.team import Team
from parflow.version import VERSION


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # a later flag must not break a script

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="parflow",
        description="Blood flow in networks of viscoelastic vessels. Try: parflow run adan56",
        epilog="Exit codes: 0 done, 2 bad input, 3 stopped at a checkpoint, 4 the solution failed, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"parflow {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in run, converge, cases, geometry, tune, study, results, view, verify, performance, cluster:
        module.add_commands(commands)
    return parser


def _run(argv: list[str] | None) -> int:
    arguments, show_once = _parser().parse_args(argv), cache(lambda line: print(line, file=sys.stderr, flush=True))

    def show_warning(message: Any, category: Any, *_: Any, **__: Any) -> None:
        show_once(f"{'warning' if category is CaseWarning else category.__name__}: {message}")

    with warnings.catch_warnings(), command_line():
        warnings.showwarning = show_warning
        warnings.simplefilter("always", CaseWarning)
        if arguments.is_parallel:
            team = Team.world()
            with team.guarded():
                return arguments.command(arguments, team) or 0
        if is_a_spare_copy():
            show_once(f"parflow: rank {launched()[1]} does nothing, because this command runs on the first rank alone.")
            return 0
        return arguments.command(arguments) or 0


def main(argv: list[str] | None = None) -> int:
    for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
        os.environ.setdefault(variable, "1")  # a rank is one core
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(argv)
    except ParflowError as error:
        message, code = f"{'' if isinstance(error, RunStopped) else 'error: '}{error}", error.exit_code
    except BrokenPipeError:
        drop_output()
        return 1
    except OSError as error:
        message, code = f"error: {error.filename or 'a file'}: {error.strerror or error}.", 2 if error.filename else 1
    except KeyboardInterrupt:
        message, code = "interrupted.", 1
    rank = world_rank() or (launched()[1] if is_a_spare_copy() else 0)
    if under_launcher():  # it ends the others when the first rank exits, and would report that signal for the code
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if rank == 0:
        print(f"parflow: {message}", file=sys.stderr, flush=True)
    if launched()[0] > 1 and not is_connected():
        time.sleep(2)  # nothing else makes unconnected ranks wait until all have got here
    return code

"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import os
import signal
import sys
import time
import warnings
from typing import Any, NoReturn

from parflow.cli import cases, cluster, converge, performance, results, run, verify
from parflow.cli.progress import drop_output
from parflow.errors import CaseWarning, InputError, ParflowError, RunStopped
from parflow.parallel.team import Team, is_connected, launched, under_launcher, world_rank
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
    for module in run, converge, cases, results, verify, performance, cluster:
        module.add_commands(commands)
    return parser


def _show_warning(message: Any, category: Any, *_: Any, **__: Any) -> None:
    print(
        f"warning: {message}" if category is CaseWarning else f"{category.__name__}: {message}",
        file=sys.stderr,
        flush=True,
    )


def _run(argv: list[str] | None) -> int:
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("always", CaseWarning)
        if arguments.is_parallel:
            team = Team.world()
            with team.guarded():
                return arguments.command(arguments, team) or 0
        return (arguments.command(arguments) or 0) if launched()[1] == 0 else 0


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
    rank = world_rank()
    if under_launcher():  # it ends the others when the first rank exits, and would report that signal for the code
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if max(rank, launched()[1]) == 0:
        print(f"parflow: {message}", file=sys.stderr, flush=True)
    if launched()[0] > 1 and not is_connected():
        time.sleep(2)  # nothing else makes unconnected ranks wait until all have got here
    return code

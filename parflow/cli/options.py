"""Options that several commands share."""

import argparse
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.errors import CaseWarning, InputError

if TYPE_CHECKING:
    from parflow.model.case import Case
    from parflow.results.clinical import Units

Arguments = argparse.Namespace


def add_command(
    commands: Any, name: str, function: Callable[..., Any], is_parallel: bool = False
) -> argparse.ArgumentParser:
    """The function's docstring is the command's help."""
    text = function.__doc__ or ""
    parser = commands.add_parser(name, help=text.split("\n")[0].rstrip("."), description=text)
    parser.set_defaults(command=function, is_parallel=is_parallel)
    return parser


def count(text: str, least: int = 1) -> int:
    if not (text.isdecimal() and least <= int(text[:18]) < 10**9):
        raise argparse.ArgumentTypeError(f"must be a whole number from {least} to a billion, not {text!r}")
    return int(text)


def quantity(unit: str) -> Callable[[str], float]:
    """A positive number in that unit, or with a unit of its own. Times may also be written as in Slurm, with : or -."""

    def parse(text: str) -> float:
        from parflow.cluster.slurm import minutes_in
        from parflow.formats.tables.quantities import to_si

        try:
            minutes = minutes_in(text) if unit == "s" and not text.isdecimal() else None
            if minutes is None and re.fullmatch(r"\d+:\d+:\d*\.?\d+", text):  # with fractions
                minutes = sum(float(part) * scale for part, scale in zip(text.split(":"), (60, 1, 1 / 60), strict=True))
            value = to_si(text, unit) if minutes is None else 60 * minutes
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if not value > 0:
            raise argparse.ArgumentTypeError(f"must be above 0, not {text!r}")
        return value

    return parse


def add_case(parser: argparse.ArgumentParser, default: str | None = None, is_optional: bool = False) -> None:
    what = "a built-in name, a case.toml or its folder, a result, or an openBF, svOneDSolver or svZeroDSolver file"
    parser.add_argument(
        "case", metavar="CASE", nargs="?" if default or is_optional else None, default=default, help=what
    )
    parser.add_argument("--wall", choices=["elastic", "viscoelastic"])
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--cycles", metavar="N", help="how many cycles to run")
    length.add_argument("--t-end", metavar="TIME", help='when to stop, such as 0.5 or "500 ms"')
    mesh = parser.add_mutually_exclusive_group()
    mesh.add_argument("--dt", metavar="TIME", help='the time step, from which the mesh follows, such as "0.5 ms"')
    mesh.add_argument("--dx", metavar="LENGTH", help='the cell width, such as 0.001 or "1 mm"')
    parser.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help='any setting, such as defaults.tau="10 ms" or "vessel.aort*.young=1 MPa"',
    )


def assignments(arguments: Arguments) -> list[str]:
    """All the options of `add_case`, as KEY=VALUE."""
    flags = {key: getattr(arguments, key) for key in ("wall", "cycles", "t_end", "dt", "dx")}
    return [*arguments.set, *(f"run.{key}={value}" for key, value in flags.items() if value is not None)]


def overrides_of(arguments: Arguments, first: dict[str, Any] | None = None) -> dict[str, Any]:
    from parflow.formats.draft import parse_assignment

    overrides = dict(first or {})
    for key, value in map(parse_assignment, assignments(arguments)):
        overrides.pop(key, None)  # a key that comes again takes its later turn
        overrides[key] = value
    return overrides


def case_of(arguments: Arguments, first: dict[str, Any] | None = None) -> "Case":
    from parflow.formats.loading import load_case

    return load_case(arguments.case, overrides_of(arguments, first))


def case_of_row(arguments: Arguments, row: dict[str, Any], number: int) -> "Case":
    """Of a sweep."""
    from parflow.formats.draft import parse_assignment
    from parflow.formats.schema import rivals_of

    for key, _ in map(parse_assignment, assignments(arguments)):
        section, _, last = key.rpartition(".")
        for heading in sorted({key, *(f"{section}.{rival}" for rival in rivals_of(last))} & set(row)):
            message = f"{arguments.sweep}: the column {heading} has no effect, because an option sets {key}."
            warnings.warn(message, CaseWarning, stacklevel=1)
    try:
        return case_of(arguments, row)
    except InputError as error:
        message = str(error)
        for heading in row:
            message = message.replace(f"--set {heading}:", f"{heading}:")
        raise InputError(f"{arguments.sweep}, --row {number}: {message}") from None


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace what is already there")


def add_walltime(parser: argparse.ArgumentParser, how: str) -> None:
    parser.add_argument(
        "--max-walltime",
        type=quantity("s"),
        metavar="TIME",
        help=f'stop {how} before this, such as "2 h", 2:00:00 or 1-00:00:00; a bare number is seconds',
    )


def walltime_left(arguments: Arguments) -> float | None:
    import psutil

    return arguments.max_walltime and arguments.max_walltime - (time.time() - psutil.Process().create_time())


def units_of(arguments: Arguments) -> "Units":
    from parflow.results.clinical import CLINICAL, SI

    return SI if arguments.units == "si" else CLINICAL


def fresh(path: Path, force: bool) -> Path:
    """A path to write a file to."""
    if path.exists() and not force:
        raise InputError(f"{path} already exists. Use --force to replace it, or -o to name another file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _pressures(text: str) -> tuple[float, float]:
    from parflow.model.plausibility import MMHG

    if not (found := re.fullmatch(r"(?i)\s*(\d{1,9}\.?\d*)\s*/\s*(\d{1,9}\.?\d*)\s*(mm ?hg)?\s*", text)):
        raise argparse.ArgumentTypeError(f"must be systolic/diastolic in mmHg, such as 120/80, not {text!r}")
    return float(found[1]) * MMHG, float(found[2]) * MMHG


def add_pressure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pressure", type=_pressures, metavar="SYS/DIA", help="in mmHg; default: 120/80")

"""parflow tune"""

from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.errors import InputError
from parflow.parallel.team import Team


def tune(arguments: options.Arguments, team: Team) -> None:
    """Set a case's outlets to reach a systolic and a diastolic pressure, and shares of the flow."""
    from parflow.formats.loading import locate, save_case
    from parflow.formats.shares import read_shares
    from parflow.model.plausibility import MMHG
    from parflow.run.resources import require_fresh_folder
    from parflow.studies import tuning

    case = shares = folder = None
    with team.together():
        if team.leads:
            case, shares = options.case_of(arguments), arguments.shares and read_shares(arguments.shares)
            folder = require_fresh_folder(arguments.output or Path(f"{case.name}-tuned"), arguments.force)
            if locate(arguments.case).resolve() == (folder / "case.toml").resolve():
                raise InputError(f"{folder} is the case's own folder, whose comments and spare columns would be lost.")
            if case.provenance and (overrides := options.assignments(arguments)):
                case.provenance.setdefault("changed", []).append(f"Set afterwards: {'; '.join(overrides)}.")
    pressures = arguments.pressure or (120 * MMHG, 80 * MMHG)
    found = tuning.tune(
        case, *pressures, at=arguments.at, shares=shares, comm=team, log=lambda line: print(line, flush=True)
    )
    with team.together():
        if found.case and folder:
            path = save_case(found.case, folder, arguments.force)
            if not found.reached:
                raise InputError(f"{found.message}\n  That nearest case is in {path}.")
            print(found.message, f"wrote {path}", sep="\n")


def add_commands(commands: Any) -> None:
    parser = options.add_command(commands, "tune", tune, is_parallel=True)
    options.add_case(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: the case's name with -tuned")
    options.add_pressure(parser)
    parser.add_argument("--at", metavar="VESSEL", help="its middle, or NAME@0 to NAME@1; default: the first inlet")
    parser.add_argument(
        "--shares", type=Path, metavar="TABLE", help="of the mean flow, with the columns node and share"
    )
    options.add_force(parser)

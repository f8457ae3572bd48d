"""parflow import"""

import argparse
import re
from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.errors import InputError


def _unit(text: str) -> float:
    if re.fullmatch(r"(?i)\s*(vox|pix)els?\s*", text):
        raise argparse.ArgumentTypeError('give the size of a voxel, such as "42.7 um"')
    return options.quantity("m")(text if re.match(r"\s*[-+.\d]", text) else f"1 {text}")


def _viscosity(text: str) -> float:
    from parflow.model.settings import THICKEST_BLOOD

    if (value := options.quantity("Pa*s")(text)) > THICKEST_BLOOD:
        raise argparse.ArgumentTypeError(f'{value:g} Pa*s is far thicker than blood. Give the unit, as in "4 mPa*s"')
    return value


def import_geometry(arguments: options.Arguments) -> None:
    """Make a case that runs from centrelines or a graph: VTK, SWC, network.dat, or node and edge tables."""
    from parflow.formats.loading import save_case
    from parflow.geometry.files import import_files
    from parflow.geometry.wishes import Inflow, Wishes
    from parflow.run.resources import require_fresh_folder
    from parflow.studies.tuning import check_target

    folder = require_fresh_folder(arguments.output or Path(arguments.files[0].stem), arguments.force)
    for path in *arguments.files, Path(arguments.flow or ""):
        if path.resolve().parent == folder.resolve() and path.suffix in (".csv", ".toml"):
            raise InputError(
                f"{path} lies in {folder}, where the case's own tables might replace it. Choose another folder."
            )
    wishes = Wishes(
        folder.resolve().name,
        arguments.unit,
        arguments.inlet,
        Inflow(period=arguments.period),
        arguments.pressure and check_target(*arguments.pressure),
        arguments.walls,
        all_pieces=arguments.all_pieces,
        outlets=arguments.outlets,
    )
    blood = {key: value for key in ("rheology", "viscosity") if (value := getattr(arguments, key))}
    try:
        case = import_files(arguments.files, wishes, arguments.flow, blood, lambda line: print(line, flush=True))
        print(f"wrote {save_case(case, folder, arguments.force)}")
    except MemoryError:
        raise InputError(f"{arguments.files[0]}: there is not enough memory to import it.") from None


def add_commands(commands: Any) -> None:
    parser = options.add_command(commands, "import", import_geometry)
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -1,2,3 would pass for a flag
    parser.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="the geometry; beside it, SimVascular's rcrt.dat, outlets.dat and .flow, or Secomb's RheolParams.dat",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: the file's name")
    parser.add_argument("--unit", type=_unit, help='of the file\'s lengths, such as mm, or "42.7 um" for voxels')
    for flag, text in (
        ("--inlet", "where blood enters; default: as the file says, or the widest end"),
        ("--outlets", "the ends that the entries of rcrt.dat belong to; default: the centrelines' order"),
    ):
        parser.add_argument(flag, action="extend", nargs="+", default=[], metavar="NODE|X,Y,Z", help=text)
    parser.add_argument("--flow", metavar="VALUE|FILE", help='the mean inflow, such as "5 mL/s", or its waveform')
    parser.add_argument("--period", type=options.quantity("s"), metavar="TIME", help="of the pulse")
    options.add_pressure(parser)
    parser.add_argument(
        "--walls", choices=["mynard", "olufsen", "rigid"], help="default: mynard, stiffened if the pulse needs it"
    )
    blood = parser.add_mutually_exclusive_group()
    blood.add_argument("--viscosity", type=_viscosity, metavar="VALUE", help='default: "4 mPa*s"')
    blood.add_argument("--rheology", choices=["in-vitro", "in-vivo"], help="Pries and Secomb's, for small vessels")
    parser.add_argument("--all-pieces", action="store_true", help="keep every piece, and not only the largest")
    options.add_force(parser)

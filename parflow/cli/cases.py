"""parflow cases, init, check, convert and generate"""

import re
import shutil
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from parflow.cli import options
from parflow.errors import CaseWarning, InputError

_GENERATORS = {"tree": "tree", "irregular-tree": "irregular_tree", "mesh": "looped_mesh", "bed": "bed"}
_BORROWED = re.compile(r"\.\./[\w-]+/([\w-]+\.csv)")  # a table of another built-in case


def cases(arguments: options.Arguments) -> None:
    """List the built-in cases."""
    from parflow.formats.loading import built_in_cases

    for name, path in built_in_cases().items():
        print(f"{name:16}{path.read_text().splitlines()[0].removeprefix('# ')}")


def init(arguments: options.Arguments) -> None:
    """Copy a built-in case into a folder, to edit."""
    from parflow.formats.loading import built_in_cases
    from parflow.formats.native import prepare_folder
    from parflow.model.problems import quoted, suggestion

    known, folder = built_in_cases(), arguments.folder or Path(arguments.name)
    if arguments.name not in known:
        raise InputError(
            f"there is no built-in case {quoted(arguments.name)}; "
            f"there are {', '.join(known)}.{suggestion(arguments.name, known)}"
        )
    home, text = known[arguments.name].parent, known[arguments.name].read_text(encoding="utf-8")
    files = [*sorted(home.iterdir()), *(home / match[0] for match in _BORROWED.finditer(text))]
    prepare_folder(folder, [file.name for file in files], arguments.force)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    (folder / "case.toml").write_text(_BORROWED.sub(r"\1", text), encoding="utf-8")
    print(f"wrote {folder / 'case.toml'}")


def check(arguments: options.Arguments) -> None:
    """Report every problem of a case, or what to expect of a sound one."""
    from parflow.cli.progress import duration_text
    from parflow.cluster.bench import slowdown_here
    from parflow.model.costs import Costs
    from parflow.model.plausibility import MMHG
    from parflow.model.problems import printable
    from parflow.model.summary import summarise
    from parflow.run.resources import needs_of, size_text

    case = options.case_of(arguments)
    summary = summarise(case)
    needs, step_cost = needs_of(case, summary.division), Costs().of_a_step(summary.case, summary.division)
    for warning in summary.warnings:
        warnings.warn(warning, CaseWarning, stacklevel=1)
    for note in case.notes:
        print(f"note: {printable(note, 500)}")
    slowdown = slowdown_here(case, summary)
    run_time = duration_text(summary.steps * step_cost * (slowdown or 1))
    basis = "from a trial here" if slowdown else "for another processor: parflow compile allows a trial here"
    resistance, pressure, compliance = summary.resistance, summary.mean_pressure, summary.compliance
    is_linear = case.elements.are_linear
    drains = sum(inlet.is_outlet and inlet.is_listed for inlet in case.inlets)
    lines = {
        "size": f"{summary.vessels:,} vessel(s), {summary.mesh_text()}, "
        f"{len(case.inlets) - drains:,} inlet(s), {len(case.outlets) + drains:,} outlet(s)",
        "volume": f"{1e6 * summary.volume:.4g} mL",
        "total resistance": f"{resistance:.4g} Pa*s/m^3 ({1e-6 * resistance / MMHG:.3g} mmHg*s/mL)"
        if resistance
        else ("no outflow" if is_linear else "not fixed, with valves or chambers"),
        "total compliance": f"{compliance:.4g} m^3/Pa ({1e6 * compliance * MMHG:.3g} mL/mmHg)",
        "expected mean pressure": ("not set by the boundaries" if is_linear else "only a run can tell")
        if pressure is None
        else f"{pressure / MMHG:.4g} mmHg at the {'inlet' if len(case.inlets) > drains else 'first outflow'}",
        "time step": summary.step_text(),
        "expected run time": f"{'at most ' * bool(case.run.tolerance)}{run_time} on one core (a prediction, {basis})",
        "memory, result": f"about {size_text(needs.memory(1, 1))}, {size_text(needs.result)}",
    }
    print(f"{printable(case.name)} can be run.", *(f"  {name:24}{text}" for name, text in lines.items()), sep="\n")


def convert(arguments: options.Arguments) -> None:
    """Write any case that parflow reads as case.toml and its tables."""
    from parflow.formats.loading import save_case
    from parflow.model.problems import printable

    case = options.case_of(arguments)
    path = save_case(case, arguments.folder or arguments.output or Path(case.name), arguments.force)
    print(*(f"note: {printable(note, 500)}" for note in case.notes), f"wrote {path}", sep="\n")


def generate(arguments: options.Arguments) -> None:
    """Make a large network: a tree, an irregular one, a looped mesh, a bed, or a case with trees grafted on."""
    from parflow import networks
    from parflow.formats.loading import load_case, save_case

    if (arguments.kind == "graft") != (arguments.case is not None):
        raise InputError("graft needs a CASE, and the other kinds take none.")
    if arguments.kind == "graft":
        case = networks.graft(load_case(arguments.case), arguments.vessels, arguments.seed)
    else:
        case = getattr(networks, _GENERATORS[arguments.kind])(arguments.vessels, arguments.seed)
    path = save_case(case, arguments.output or Path(f"{case.name}-{len(case.vessels)}"), arguments.force)
    print(f"wrote {path}: {len(case.vessels):,} vessels")


def add_commands(commands: Any) -> None:
    options.add_command(commands, "cases", cases)

    parser = options.add_command(commands, "init", init)
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", help="default: NAME")
    options.add_force(parser)

    options.add_case(options.add_command(commands, "check", check))

    parser = options.add_command(commands, "convert", convert)
    options.add_case(parser)
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", help="default: the case's name")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="the same as DIR")
    options.add_force(parser)

    parser = options.add_command(commands, "generate", generate)
    parser.add_argument("kind", choices=[*_GENERATORS, "graft"])
    parser.add_argument("case", metavar="CASE", nargs="?", help="the case to graft onto")
    parser.add_argument("-n", "--vessels", type=options.count, required=True, metavar="N", help="vessels in all")
    parser.add_argument("--seed", type=partial(options.count, least=0), default=0)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR")
    options.add_force(parser)

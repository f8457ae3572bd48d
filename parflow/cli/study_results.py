"""parflow plot and report, of a study"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parflow.cli import options
from parflow.errors import InputError

if TYPE_CHECKING:
    from parflow.results.study.tables import View

KINDS, TABLES = ("spreads", "scatter", "indices", "bands"), ("spreads", "indices", "correlations", "members")


def view_of(arguments: options.Arguments) -> "View | None":
    """None if the arguments name results, and no study."""
    from parflow.formats.hdf5 import is_a_study
    from parflow.results.study.study import Study
    from parflow.results.study.tables import View, troubles

    (path, *others), given = arguments.results, {key for key, value in vars(arguments).items() if value}
    chosen = {key: getattr(arguments, key) for key in {"kind", "table"} & given}
    if not is_a_study(path):
        for flag in ["--measures"] * ("measures" in given) + [
            f"--{k} {v}" for k, v in chosen.items() if v in KINDS + TABLES
        ]:
            raise InputError(f"{flag} is for the file of a study, and {path} is none.")
        return None
    if others:
        raise InputError(f"{path} is a study, which goes with no other file.")
    for flag in sorted({"vessels", "elements", "pwv", "flow"} & given):
        raise InputError(f"--{flag} is for a result. A study has only its own measures; choose them with --measures.")
    for key, value in chosen.items():
        if value not in (known := KINDS if key == "kind" else TABLES):
            raise InputError(f"--{key} {value} is for a result. A study has {', '.join(known)}.")
    view = View(Study(path), options.units_of(arguments), arguments.measures).check()
    if lines := troubles(view.study):
        print(f"warning: {path}:", "\n".join(lines), file=sys.stderr)
    return view


def plot(view: "View", kind: str | None, path: Path | None) -> None:
    from parflow.results import figures
    from parflow.results.study.plots import PLOTS, usual_plot

    path = path or view.study.path.with_name(f"{view.study.path.stem}{f'-{kind}' * bool(kind)}.png")
    figures.check_format(path)
    figures.save(PLOTS[kind or usual_plot(view)](view), path)
    print(f"wrote {path}")


def report(view: "View", table: str | None, form: str) -> str:
    from parflow.results import tables
    from parflow.results.study.tables import TABLES as ROWS

    if form == "csv":
        return tables.as_csv(ROWS[table or "members"](view))
    usual = ["spreads", "indices" if view.has_indices else "correlations", *["members"] * (form == "json")]
    found: dict[str, Any] = {name: ROWS[name](view) for name in ([table] if table else usual)}
    return tables.as_json(found) if form == "json" else "\n\n".join(filter(None, map(tables.as_text, found.values())))

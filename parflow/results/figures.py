"""What all plots share."""

import warnings
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.model.problems import printable

FORMATS = (".png", ".svg", ".pdf")
COLOURS = ("#1f5fa8", "#d1495b", "#2a9d6f", "#e09f1f", "#7b5ea7", "#555555")
DASHES = ("-", "--", "-.", ":")


def plain(text: object) -> str:
    """A user's text, which Matplotlib must not take for a formula or for a hidden legend entry."""
    shown = printable(text, 60).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.5}


def panels(rows: int, columns: int, width: float = 3.7, height: float = 2.4, **shared: Any) -> tuple[Any, Any]:
    """A figure and its axes [row, column]. It needs no display."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * columns, height * rows + 0.3), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for panel in axes.flat:
        panel.grid(alpha=0.25, linewidth=0.6)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def wrapped_panels(
    count: int, across: int, width: float = 3.7, height: float = 2.4, **shared: Any
) -> tuple[Any, list[Any]]:
    """So many, in rows as even as may be."""
    rows = -(-count // across)
    figure, axes = panels(rows, -(-count // rows), width, height, **shared)
    for panel in axes.flat[count:]:
        panel.remove()
    return figure, list(axes.flat[:count])


def add_legend(figure: Any, panel: Any, results: list[Any], labels: list[str] | None = None) -> None:
    """Names the panel's lines after the results, if there are several."""
    if len(results) > 1:
        stems = [result.path.stem for result in results]
        labels = labels or (stems if len(set(stems)) == len(stems) else [str(result.path)[-60:] for result in results])
        figure.legend(
            panel.get_lines(),
            list(map(plain, labels)),
            loc="outside upper center",
            ncols=min(len(labels), 4),
            frameon=False,
        )


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{printable(path, 300)}: a picture's name must end in {', '.join(FORMATS)}.")


def save(figure: Any, path: Path) -> None:
    check_format(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # names in any script
        figure.savefig(path, dpi=120)

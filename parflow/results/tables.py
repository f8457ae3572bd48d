"""Rows of results as aligned text, CSV or JSON."""

import csv
import io
import json
import math
from typing import Any

from parflow.formats.native import guarded
from parflow.model.problems import printable

Row = dict[str, Any]


def shown(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "-" if value is None else printable(value, 200)


def as_text(rows: list[Row]) -> str:
    """Units go on a line of their own, below the headings."""
    if not rows:
        return ""
    keys = list(rows[0])
    names, units = zip(
        *((key.partition(" [")[0], key.partition(" [")[2].removesuffix("]")) for key in keys), strict=True
    )
    lines = [list(names), *([list(units)] if any(units) else []), *([shown(row[key]) for key in keys] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = ["<" if isinstance(rows[0][key], str) else ">" for key in keys]
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True)).rstrip()
        for line in lines
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(map(guarded, row)) for row in rows[:1]])
    writer.writerows(
        [guarded(value) if isinstance(value, str) else value for value in _finite(row).values()] for row in rows
    )
    return text.getvalue().removesuffix("\n")


def as_json(data: Any) -> str:
    return json.dumps(_finite(data), indent=1, ensure_ascii=False)

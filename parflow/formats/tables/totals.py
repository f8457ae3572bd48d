"""Drops the totals that people put under a table."""

import re
from collections.abc import Callable

import numpy as np

from parflow.formats.tables.table import Table
from parflow.model.origins import Style
from parflow.model.problems import Problems, counted

_WORD = re.compile(
    r"(?i)\W*(?:grand |sub-?)?(?:totals?|sums?|summe|gesamt|totale|σ|mean|average|avg|min|max|median|sd|std|stdev)\b.*"
)
_MOST = 5


def drop_totals(table: Table, keys: tuple[str, ...], is_data: Callable[[int], bool], problems: Problems) -> None:
    """Last rows that are no data, and say "Total" or the like, or have nothing under the `keys`."""
    count = table.count
    while table.style is Style.HEADING and count > max(1, table.count - _MOST):
        cells = [str(table.columns[key][count - 1]) for key in keys if key in table.columns]
        is_labelled = any(_WORD.fullmatch(str(column[count - 1])) for column in table.columns.values())
        if not (is_labelled or not any(cells)) or is_data(count - 1):
            break
        count -= 1
    if count < table.count:
        place = table.origin.place(count)
        problems.warn(place, "this row looks like a total, and is not used." + counted(table.count - count - 1))
        table.keep(np.arange(count))

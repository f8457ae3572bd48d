"""A table of outlets' shares of the flow."""

import warnings
from pathlib import Path

import numpy as np

from parflow.errors import CaseWarning, InputError
from parflow.formats.schema import OUTLETS, TEXT, Schema
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.totals import drop_totals
from parflow.model.columns import repeats
from parflow.model.problems import Problems, quoted

SHARES = Schema(
    {"node": TEXT, "share": ""},
    {
        "node": f"{OUTLETS.aliases['node']}, vessel, name",
        "share": "flow share, fraction, flow fraction, split, flow split",
    },
)


def read_shares(path: Path) -> dict[str, float]:
    table = read_table(path, SHARES, problems := Problems())
    drop_totals(table, ("node",), lambda row: False, problems)
    if not table.count:
        raise InputError(f"{table.heading}: there are no rows below the heading.")
    names, shares = table.texts("node", problems), table.numbers("share", problems)
    problems.rows(table.origin, "node", names == "", "the outlet's name is missing.")
    problems.rows(table.origin, "node", repeats(names), lambda row: f"{quoted(names[row])} is there twice.")
    message = 'a share must be above 0 and at most 1. For percentages, head the column "share [%]".'
    problems.rows(table.origin, "share", ~np.logical_and(shares > 0, shares <= 1), message)
    problems.raise_errors()
    for warning in problems.warnings:
        warnings.warn(warning, CaseWarning, stacklevel=2)
    return dict(zip(names.tolist(), shares.tolist(), strict=True))

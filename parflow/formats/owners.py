"""A saved partition: a table of vessel and rank."""

import warnings
from pathlib import Path

import numpy as np

from parflow.errors import CaseWarning, InputError
from parflow.formats.native import write_csv
from parflow.formats.schema import TEXT, Schema
from parflow.formats.tables.spreadsheet import read_table
from parflow.model.case import Case
from parflow.model.problems import Problems, quoted

OWNERS = Schema({"vessel": TEXT, "rank": ""})


def write_owners(path: Path, case: Case, owner: np.ndarray) -> None:
    write_csv(path, {"vessel": case.vessels.name, "rank": owner})


def read_owners(path: Path, case: Case, ranks: int) -> np.ndarray:
    problems = Problems()
    table = read_table(path, OWNERS, problems)
    names, rank = table.texts("vessel", problems), table.numbers("rank", problems)
    problems.rows(
        table.origin,
        "rank",
        ~np.isin(rank, np.arange(ranks)),
        f"the rank must be from 0 to {ranks - 1} for this run.",
        names,
    )
    problems.raise_errors()
    rank_of = dict(zip(names.tolist(), rank.astype(int).tolist(), strict=True))
    owner = np.array([rank_of.get(name, -1) for name in case.vessels.name.tolist()])
    if (owner < 0).any() or table.count != len(owner):
        what = (
            f"has no row for {quoted(case.vessels.name[owner.argmin()])}"
            if (owner < 0).any()
            else f"has {table.count:,} rows for {len(owner):,} vessels"
        )
        raise InputError(f"{path}: this partition belongs to another case: it {what}.")
    if owner.max() + 1 < ranks <= len(owner):
        warnings.warn(f"{path}: this partition uses {owner.max() + 1} of the {ranks} ranks.", CaseWarning, stacklevel=2)
    return owner

"""Tells a table's rows of data from the comments, footnotes and rules among them."""

import re
from collections.abc import Iterable, Iterator

from parflow.formats.tables.headings import Heading, Schema
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.workbook import Row
from parflow.model.problems import Problems, quoted

_MARK = re.compile(r"(?i)#(?!N/A|NUM!|REF!|DIV/0!|VALUE!|NAME\?|#+$)|[*†‡]+\s|(?:sources?|notes?|ref\w*)\s*:")


def is_marked(cells: list[str]) -> bool:
    """Whether a row begins as a comment or a footnote does. A spreadsheet's #N/A is neither."""
    return bool(_MARK.match(" ".join(cells).strip()))


def _is_empty(cells: list[str]) -> bool:
    """Or a rule or a fence of pasted text."""
    joined = "".join(cells).strip()
    return not joined.strip("-=: ") or joined.startswith("```")


def _may_be_data(cells: list[str], headings: list[Heading], schema: Schema) -> bool:
    """Whether its mark could be part of a name."""
    filled = [column for column, cell in enumerate(cells) if cell.strip()]
    numeric = [column for column, one in enumerate(headings) if schema.units.get(one.key or "") is not None]
    if len(filled) < 2 or filled[-1] >= len(headings) or filled[0] in numeric or cells[filled[0]].strip() == "#":
        return False
    if len(filled) == 2 and not cells[filled[0]].startswith("#") and not _is_saved_by_parflow(headings, schema):
        return False  # as in "Source: Smith, 2015"
    return not numeric or any(unit_in(cells[column]) is not None for column in filled if column in numeric)


def _is_saved_by_parflow(headings: list[Heading], schema: Schema) -> bool:
    return all(one.name == one.key and one.unit == (schema.units.get(one.name) or "") for one in headings) and any(
        one.unit for one in headings
    )


def rows_of_data(
    rows: Iterable[Row], headings: list[Heading], schema: Schema, file: str, problems: Problems
) -> Iterator[Row]:
    """A whole row after "# " is commented out. One such as "#7" may have that name, so either gets a word."""
    left_out, kept, has_plain_rows = [], [], False
    for number, cells in rows:
        if _is_empty(cells):
            continue
        if not is_marked(cells):
            has_plain_rows = True
            yield number, cells
        elif _may_be_data(cells, headings, schema):
            first, place = next(cell.strip() for cell in cells if cell.strip()), f"{file}, row {number}"
            if first.startswith("# ") and not _is_saved_by_parflow(headings, schema):
                left_out.append((place, f"{quoted(first)} is taken as a comment, so its row is not used."))
                continue
            if first.startswith("#"):
                kept.append((place, f"{quoted(first)} is taken as a name. To leave its row out, delete it."))
            yield number, cells
    problems.first_of(left_out)
    problems.first_of(kept if has_plain_rows else [])

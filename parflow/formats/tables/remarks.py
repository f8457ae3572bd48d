"""Tells a table's rows of data from the comments, footnotes and rules among them."""

import re
from collections.abc import Iterable, Iterator

from parflow.formats.tables.headings import Heading, Schema
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.workbook import Row
from parflow.model.problems import Problems, quoted

_MARK = re.compile(r"(?i)#|[*†‡]+\s|(?:sources?|notes?|refs?|references?)\s*:(?!\S)")
_SPREADSHEET_ERROR = re.compile(r"#{3,}|#[¡¿]?[^\W\d]\S*[!?]|#N[/.]?[ABDV]")


def _filled(cells: list[str]) -> dict[int, str]:
    return {column: cell.strip() for column, cell in enumerate(cells) if cell.strip()}


def is_marked(cells: list[str]) -> bool:
    """Whether a row begins as a comment or a footnote does. A spreadsheet's #N/A is neither."""
    if not _MARK.match(" ".join(cells).strip()):
        return False
    first, *others = _filled(cells).values()
    return not (_SPREADSHEET_ERROR.fullmatch(first) and any(unit_in(cell) is not None for cell in others))


def is_empty(cells: list[str]) -> bool:
    """Or a rule or a fence of pasted text."""
    if cells and cells[0].isalnum():
        return False
    joined = "".join(cells).strip()
    return not joined.strip("-=: ") or joined.startswith("```")


def _fits(filled: dict[int, str], numeric: list[int], width: int) -> bool:
    """Whether, but for its mark, the row would be data."""
    if len(filled) < 2 or max(filled) >= width or filled[min(filled)] == "#":
        return False
    return not numeric or any(unit_in(filled[column]) is not None for column in numeric if column in filled)


def _is_saved_by_parflow(headings: list[Heading], schema: Schema) -> bool:
    is_own = all(one.name == one.key and one.unit == (schema.units.get(one.name) or "") for one in headings)
    return is_own and any(one.unit for one in headings)


def rows_of_data(
    rows: Iterable[Row], headings: list[Heading], schema: Schema, file: str, problems: Problems
) -> Iterator[Row]:
    """A whole row with a mark may be commented out, or have a name such as "#7", so either way it gets a word."""
    numeric = [column for column, one in enumerate(headings) if schema.units.get(one.key or "") is not None]
    has_any_names = _is_saved_by_parflow(headings, schema)
    left_out, kept, has_plain_rows = list[tuple[Row, str]](), list[tuple[Row, str]](), False
    for row in rows:
        if row[1][0].isdecimal() or not is_marked(row[1]):
            has_plain_rows = True
            yield row
        elif _fits(filled := _filled(row[1]), numeric, len(headings)):
            column, first = next(iter(filled.items()))
            is_name = has_any_names or not headings[column].key or re.match(r"#\S", first)
            if column in numeric or not is_name:
                left_out.append((row, f"{quoted(first)} is taken as a comment, so its row is left out."))
            else:
                kept.append((row, f"{quoted(first)} is taken as a name. To leave its row out, delete it."))
                yield row
    if not (has_plain_rows or kept):  # nobody comments out a whole table
        yield from (row for row, _ in left_out)
        return
    for alike in left_out, kept if has_plain_rows else []:
        problems.first_of([(f"{file}, row {row[0]}", message) for row, message in alike])

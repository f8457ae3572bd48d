"""Finds the table in a file as people save it: delimited text or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.headings import Heading, Schema
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.remarks import is_empty, is_marked, rows_of_data
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import first_bytes, label, read_text
from parflow.formats.tables.units import factor, is_unit
from parflow.formats.tables.workbook import Row, worksheets
from parflow.model import limits
from parflow.model.columns import texts
from parflow.model.origins import Origin, Style
from parflow.model.problems import Problems, counted, quoted, suggestion

Column = tuple[Heading, np.ndarray]
SPACES = " "
_DELIMITERS = (";", "\t", ",", "|", SPACES)
_TITLE_ROWS, _SHOWN_UNUSED = 100, 10
_NO_UNIT = ("", "-", "–", "—", "n/a", "unit", "units", "none", "text")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+?\s*(?:\[[^\]]*\]|\([^)]*\))(?!\S)|\S+)')
GUARDED = re.compile(r"'*[=+\-@\t\r]")  # text that a spreadsheet would run, and so is written after a '


def _split(text: str, delimiter: str, file: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [plain or inner.replace('""', '"') for inner, plain in _SPACED_CELL.findall(line[:100_000])]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{file}, row {reader.line_num}: {error}. Is a quotation mark not closed?") from None


def _find_heading(rows: list[Row], schema: Schema) -> tuple[int, int]:
    """How many known columns the best row names, and that row's number. A comment gives way to a heading below it."""

    def known(cells: list[str]) -> int:
        words = [cell.lstrip("# ") for cell in cells[: limits.COLUMNS] if len(cell) < 200]
        return len({schema.read(word).key for word in words} - {None})

    def is_heading(cells: list[str]) -> bool:
        is_text = not is_marked(cells) and all(unit_in(cell) is None for cell in cells)
        return is_text and known(cells) >= max(schema.least, sum(bool(cell.strip()) for cell in cells) / 2)

    number, cells = max(rows, key=lambda row: known(row[1]), default=(0, []))
    if is_marked(cells):
        below = (row for row in rows if row[0] > number and is_heading(row[1]))
        number, cells = max(below, key=lambda row: known(row[1]), default=(number, cells))
    return known(cells), number


def _is_number(cell: str) -> bool:
    return unit_in(cell) == ""


def _bare_columns(rows: list[Row]) -> Row | None:
    """The first row, if the rows are two columns of numbers below at most a title."""
    for index, (number, cells) in enumerate(rows):
        if [_is_number(cell) for cell in cells if cell.strip()] == [True, True]:
            for _, title in rows[:index]:
                words = [cell for cell in title if cell.strip()]
                is_pair = len(words) == 2 and not (is_marked(words) and _is_number(words[1]))
                if is_pair or re.search(r"[\[(]", "".join(words)) or _is_number(words[0] if words else ""):
                    return None  # a heading that we cannot read may hold units, and a row is data
            return number, cells
    return None


def _collect(rows: Iterator[Row], width: int, exact: bool, file: str) -> tuple[np.ndarray, np.ndarray]:
    """Row numbers, and the cells as a compact array [row, column]."""
    numbers, chunks, count = [np.zeros(0, int)], [texts([]).reshape(0, width)], 0
    while chunk := list(islice(rows, 20_000)):
        for number, cells in chunk:
            if len(cells) == width:
                continue
            if exact or "".join(cells[width:]).strip():
                cause = (
                    'Between spaces, write an empty cell as "" and quote a name that has spaces'
                    if exact
                    else "Does it have decimal commas, or a name with the separator in it? Then quote those cells"
                )
                raise InputError(
                    f"{file}, row {number}: it has {len(cells)} cells, but the heading has {width}. {cause}."
                )
            cells[:] = (cells + [""] * width)[:width]
        numbers.append(np.array([number for number, _ in chunk]))
        chunks.append(np.strings.strip(texts([cells for _, cells in chunk])))
        if (count := count + len(chunk)) > limits.VESSELS:
            raise InputError(f"{file}: the table has more than {limits.VESSELS:,} rows, the limit.")
    return np.concatenate(numbers), np.concatenate(chunks)


def _unguarded(column: np.ndarray) -> np.ndarray:
    column = column.copy()
    for row in np.flatnonzero(np.strings.startswith(column, "'")):
        if GUARDED.match(column[row]):
            column[row] = column[row][1:]
    return column


def _with_units_below(headings: list[Heading], cells: list[str], schema: Schema, place: str) -> list[Heading] | None:
    """The headings with the units of the row below them, if that is a row of units."""
    units = [re.sub(r"^(?:\[(.*)\]|\((.*)\))$", r"\1\2", cell).strip() for cell in cells]
    units = ["" if unit.lower().rstrip(":") in _NO_UNIT else unit for unit in units]
    known = [(schema.units.get(one.key), unit) for one, unit in zip(headings, units, strict=True) if one.key and unit]
    fits = [si is not None and is_unit(unit, si) and not (si and _is_number(unit)) for si, unit in known]
    if not any(fit and si for fit, (si, _) in zip(fits, known, strict=True)) or any(
        not fit and (si is None or unit_in(unit) is not None) for fit, (si, unit) in zip(fits, known, strict=True)
    ):
        return None
    for one, unit in zip(headings, units, strict=True):
        si = schema.units.get(one.key or "") or ""
        if (
            one.unit
            and is_unit(one.unit, si)
            and is_unit(unit or one.unit, si)
            and factor(unit or one.unit, si) != factor(one.unit, si)
        ):
            raise InputError(f"{place}: {quoted(one.name)} is in {quoted(one.unit)} above, and in {quoted(unit)} here.")
    return [one._replace(unit=one.unit or unit) for one, unit in zip(headings, units, strict=True)]


def _outranked(heading: Heading, is_filled: np.ndarray, columns: list[Column], schema: Schema) -> Heading | None:
    """In a row, a column's own name beats the field's for it and its rivals. Of the names for a text, the first."""
    keys, is_text = {heading.key} | schema.rivals(heading.key or ""), schema.units.get(heading.key or "") is None
    for one, cells in columns:
        is_better = one.key in keys and one.rank < heading.rank and (is_text or not one.rank)
        if is_better and (one.key == heading.key or (is_filled & (cells != "")).any()):
            return one
    return None


def _table(rows: Iterable[Row], heading: Row, delimiter: str, schema: Schema, file: str, problems: Problems) -> Table:
    number, written = heading[0], [cell.lstrip("# ") for cell in heading[1]]
    if delimiter == SPACES:
        written = [cell for cell in written if cell]
    if len(written) > limits.COLUMNS:
        raise InputError(f"{file}, row {number}: more than {limits.COLUMNS:,} columns, the limit.")
    headings = schema.read_all(written)
    below: Iterator[Row] = (row for row in rows if row[0] > number and not is_empty(row[1]))
    if first := next(below, None):
        units = [cell.strip("# \t") for cell in first[1] if cell != "#" or delimiter != SPACES]
        units = (units + [""] * len(written))[: len(written)]
        with_units = _with_units_below(headings, units, schema, f"{file}, row {first[0]}")
        headings, below = (with_units, below) if with_units else (headings, chain([first], below))
    numbers, cells = _collect(
        rows_of_data(below, headings, schema, file, problems), len(written), delimiter == SPACES, file
    )
    table = Table(
        schema, Origin(f"{file}, row", numbers), len(numbers), heading=f"{file}, row {number}", style=Style.HEADING
    )
    unused, columns = [], list(zip(headings, cells.T, strict=True))
    for text, (one, column) in zip(written, columns, strict=True):
        is_filled = column != ""
        if one.key and not (better := _outranked(one, is_filled, columns, schema)):
            table.add(one, _unguarded(column), table.heading, problems)
        elif is_filled.any() and not schema.has_spare_columns:
            what = f"the column {quoted(text)}" if text.strip() else "a column without a heading"
            unused.append(
                f"{what} is not used"
                + (f", because there is {quoted(better and better.name)}." if one.key else f".{schema.hint(one.name)}")
            )
    for count, message in enumerate(unused[:_SHOWN_UNUSED], 1):
        problems.warn(table.heading, message + counted(len(unused) - count) * (count == _SHOWN_UNUSED))
    table.find_decimal_mark(delimiter == ";", problems)
    return table


def read_table(
    path: Path, schema: Schema, problems: Problems, code_page: str | None = None, bare: tuple[str, str] | None = None
) -> Table:
    """The table in a file; "book.xlsx#Sheet" picks a sheet. `bare` names two columns without a heading."""
    book, _, sheet = path.name.partition("#")
    source = path.with_name(book) if book.lower().endswith((".xlsx", ".xlsm")) else path
    file, mark = label(path), first_bytes(source, 100)
    if mark.startswith(_OLD_EXCEL) or b"opendocument" in mark:
        raise InputError(f"{file}: save it as .xlsx or CSV.")
    sheet, is_workbook = sheet if source is not path else "", mark.startswith(_ZIP)
    if is_workbook:
        sheets = worksheets(source)
        if sheet and sheet not in sheets:
            raise InputError(f"{file}: there is no sheet {quoted(sheet)}.{suggestion(sheet, sheets)}")
        starts = {name: rows[:_TITLE_ROWS] for name, rows in sheets.items() if sheet in ("", name)}
    else:
        text = read_text(source, limits.TABLE_BYTES, problems, code_page)
        start = text[:100_000]
        starts = {delimiter: list(islice(_split(start, delimiter, file), _TITLE_ROWS)) for delimiter in _DELIMITERS}

    def table(way: str, heading: Row) -> Table:
        rows = sheets[way] if is_workbook else _split(text, way, file)
        return _table(rows, heading, "" if is_workbook else way, schema, file, problems)

    found = {way: _find_heading(rows, schema) for way, rows in starts.items()}

    def unknown_cells(way: str) -> int:
        return sum(bool(cell.strip()) for cell in dict(starts[way])[found[way][1]]) - found[way][0]

    # Split at their spaces, headings such as "length / m" would name more columns than there are.
    fitting = [way for way in found if found[way][0] >= schema.least]
    if not is_workbook and SPACES in fitting and unknown_cells(SPACES) > min(map(unknown_cells, fitting)):
        del found[SPACES]
    best = max(found, key=lambda way: found[way][0], default="")
    if best and found[best][0] >= schema.least:
        if is_workbook and len(equals := [name for name in found if found[name][0] == found[best][0]]) > 1:
            raise InputError(
                f"{file}: the sheets {' and '.join(map(quoted, equals))} both fit. Name one, "
                f"as in {quoted(f'{book}#{best}')}."
            )
        return table(best, (found[best][1], dict(starts[best])[found[best][1]]))
    for way, rows in starts.items():
        if bare and (first := _bare_columns([row for row in rows if "".join(row[1]).strip()])):
            names = iter(bare)
            return table(way, (first[0] - 1, [next(names) if cell.strip() else "" for cell in first[1]]))
    wanted = ", ".join(list(schema.units)[:6])
    unknown = ""
    if nearest := min((way for way in found if found[way][0]), key=unknown_cells, default=""):
        headings = schema.read_all([cell for cell in dict(starts[nearest])[found[nearest][1]] if cell.strip()])
        if name := next((one.name for one in headings if not one.key), ""):
            unknown = f" In row {found[nearest][1]}, {quoted(name)} is none of them.{schema.hint(name)}"
    raise InputError(f"{file}: found no heading row. It names the columns, such as: {wanted}.{unknown}")

"""Finds the table in a file as people save it: delimited text or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats.schema import Schema
from parflow.formats.tables.table import Table, split_heading
from parflow.formats.tables.text import label, read_bytes, read_text
from parflow.formats.tables.units import split_quantity
from parflow.model import limits
from parflow.model.columns import texts
from parflow.model.problems import Origin, Problems, printable, quoted, suggestion

Row = tuple[int, list[str]]  # its number in the file, and its cells

SPACES = " "
_DELIMITERS = (";", "\t", ",", "|", SPACES)
_TITLE_ROWS = 100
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


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Without empty rows and comment lines."""
    for number, cells in rows:
        joined = "".join(cells).strip()
        if joined and not (joined[0] == "#" and (joined == cells[0].strip() or cells[0].strip() == "#")):
            yield number, cells


def _find_heading(rows: list[Row], schema: Schema) -> tuple[int, int]:
    """How many known columns the best row names, and that row's number."""

    def known(cells: list[str]) -> int:
        return len(
            {schema.key_of(split_heading(cell.lstrip("# "))[0]) for cell in cells[: limits.COLUMNS] if len(cell) < 200}
            - {None}
        )

    return max(((known(cells), number) for number, cells in rows), key=lambda found: found[0], default=(0, 0))


def _is_number(cell: str) -> bool:
    try:
        return not split_quantity(cell, ",")[1]
    except ValueError as error:
        return "may mean" in str(error)


def _bare_columns(rows: list[Row]) -> Row | None:
    """The first row, if the rows are two columns of numbers below at most a title."""
    for index, (number, cells) in enumerate(rows):
        if [_is_number(cell) for cell in cells if cell.strip()] == [True, True]:
            for _, title in rows[:index]:
                words = [cell for cell in title if cell.strip()]
                if len(words) == 2 or re.search(r"[\[(]", "".join(words)) or _is_number(words[0] if words else ""):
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


def _table(rows: Iterable[Row], heading: Row, delimiter: str, schema: Schema, file: str, problems: Problems) -> Table:
    number, headings = heading[0], [cell.lstrip("# ") for cell in heading[1]]
    if delimiter == SPACES:
        headings = [cell for cell in headings if cell]
    if len(headings) > limits.COLUMNS:
        raise InputError(f"{file}, row {number}: more than {limits.COLUMNS:,} columns, the limit.")
    numbers, cells = _collect(_filled(row for row in rows if row[0] > number), len(headings), delimiter == SPACES, file)
    table = Table(schema, Origin(f"{file}, row", numbers), len(numbers), heading=f"{file}, row {number}")
    for text, column in zip(headings, cells.T, strict=True):
        name = split_heading(text)[0]
        if schema.key_of(name):
            table.add(text, _unguarded(column), table.heading, problems)
        elif (column != "").any():
            what = f"the column {quoted(text)}" if name else "a column without a heading"
            problems.warn(table.heading, f"{what} is not used.{suggestion(name, schema.units)}")
    table.find_decimal_mark(comma_is_usual=delimiter == ";")
    return table


def _worksheets(path: Path) -> dict[str, list[Row]]:
    import openpyxl

    data = read_bytes(path, limits.DOCUMENT_BYTES)

    def cell_text(value: object, formula: object) -> str:
        # A formula that no spreadsheet has computed must not pass for an empty cell.
        return str(formula if value is None and formula is not None else "" if value is None else value)

    try:
        if (
            size := sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        ) > limits.DOCUMENT_BYTES:
            raise InputError(
                f"{label(path)}: it unpacks to {size:,} bytes; the limit is {limits.DOCUMENT_BYTES:,}. Save it as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            sheets = {}
            for pair in zip(values.worksheets, formulas.worksheets, strict=True):
                for sheet in pair:
                    sheet.reset_dimensions()  # the stated size is often wrong
                rows = enumerate(zip(*(islice(sheet.values, 2**20) for sheet in pair), strict=True), 1)
                sheets[pair[0].title] = [
                    (number, [cell_text(*both) for both in islice(zip(*row, strict=True), limits.COLUMNS + 1)])
                    for number, row in rows
                    if row[0]
                ]
        return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or openpyxl, each in its own way
        raise InputError(f"{label(path)}: this is not a readable .xlsx workbook ({printable(error)}).") from None


def read_table(
    path: Path, schema: Schema, problems: Problems, code_page: str | None = None, bare: tuple[str, str] | None = None
) -> Table:
    """The table in a file; "book.xlsx#Sheet" picks a sheet. `bare` names two columns without a heading."""
    book, _, sheet = path.name.partition("#")
    is_workbook = book.lower().endswith((".xlsx", ".xlsm"))
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{label(path)}: save it as .xlsx or CSV.")
    file = label(path)
    if is_workbook:
        sheets = _worksheets(path.with_name(book))
        if sheet and sheet not in sheets:
            raise InputError(f"{file}: there is no sheet {quoted(sheet)}.{suggestion(sheet, sheets)}")
        starts = {name: rows[:_TITLE_ROWS] for name, rows in sheets.items() if sheet in ("", name)}
    else:
        text = read_text(path, limits.TABLE_BYTES, problems, code_page)
        start = text[:100_000]
        starts = {delimiter: list(islice(_split(start, delimiter, file), _TITLE_ROWS)) for delimiter in _DELIMITERS}

    def table(way: str, heading: Row) -> Table:
        rows = sheets[way] if is_workbook else _split(text, way, file)
        return _table(rows, heading, "" if is_workbook else way, schema, file, problems)

    found = {way: _find_heading(rows, schema) for way, rows in starts.items()}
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
    raise InputError(f"{file}: found no heading row. It names the columns, such as: {wanted}.")

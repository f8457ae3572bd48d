"""The cells of an .xlsx workbook, as text."""

import io
import warnings
import zipfile
from itertools import islice
from pathlib import Path

from parflow.errors import InputError
from parflow.formats.tables.text import label, read_bytes
from parflow.model import limits
from parflow.model.problems import printable

Row = tuple[int, list[str]]  # its number in the file, and its cells


def worksheets(path: Path) -> dict[str, list[Row]]:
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

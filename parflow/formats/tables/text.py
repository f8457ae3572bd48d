"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from parflow.errors import InputError
from parflow.model.problems import Problems, printable, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f"


def label(path: Path) -> str:
    return printable(path.name, 200)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if not path.is_file():  # nor a pipe or a device, which might never end
            raise InputError(f"{printable(path, 300)}: there is no such file.")
        if (size := path.stat().st_size) > most:
            raise InputError(f"{label(path)}: the file has {size:,} bytes; the limit is {most:,}.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{printable(path, 300)}: cannot be read: {getattr(error, 'strerror', error)}.") from None


def first_bytes(path: Path, count: int) -> bytes:
    """Empty for a file that cannot be read, which whoever reads it next will explain."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with open(path, "rb") as file:
                return file.read(count)
    return b""


def first_text(path: Path, count: int) -> str:
    """To recognise a format by. Without the zeros of UTF-16 and all that is not ASCII, so the encoding is no matter."""
    return re.sub(rb"[^\t\n\r -~]", b"", first_bytes(path, count)).decode().replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if 8 * start.count(0) > len(start):  # UTF-16 without a mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _decode_legacy(data: bytes, first_odd: int, code_page: str | None, file: str, problems: Problems) -> str:
    """A code page is not marked in the file, so one that was not stated is reported."""
    if code_page:
        return data.decode(code_page)
    text = data.decode("cp1252", errors="replace")
    line = text.count("\n", 0, first_odd)
    problems.warn(
        f"{file}, line {line + 1}",
        f"this is not UTF-8, and was read as Windows-1252: {quoted(text.split(chr(10))[line].strip())}. "
        'If that looks wrong, save it as UTF-8 or name its code page, as in [network] encoding = "cp1251".',
    )
    return data.decode("latin-1") if "\ufffd" in text else text


def read_text(path: Path, most: int, problems: Problems, code_page: str | None = None) -> str:
    """With every line ending made "\\n"."""
    data = read_bytes(path, most)
    marked = _marked_encoding(data)
    try:
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError as error:
            if marked:
                raise
            text = _decode_legacy(data, error.start, code_page, label(path), problems)
    except (UnicodeError, LookupError, ValueError):
        raise InputError(
            f"{label(path)}: cannot be read as {printable(marked or code_page)} text. Save it as UTF-8."
        ) from None
    text = text.rstrip("\x1a\0")  # old end-of-file marks
    if "\0" in text:
        raise InputError(f"{label(path)}: this is not a text file.")
    for mark in _INVISIBLE[:2]:
        text = text.replace(mark, "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@lru_cache(4096)
def folded(text: str) -> str:
    """For comparing keywords: without case, width, spaces, hyphens or underscores."""
    return "".join(
        c for c in unicodedata.normalize("NFKC", text).lower() if not (c.isspace() or c in "_-" + _INVISIBLE)
    )

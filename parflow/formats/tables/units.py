"""Numbers and units as people write them, to SI."""

import math
import re
import unicodedata
from functools import cache
from numbers import Real
from typing import Any

from parflow.model import limits
from parflow.model.problems import quoted

_QUANTITY = re.compile(r"([+-]?(?:\d|[.,]\d)(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?:[ed]([+-]?\d+))?\s*(.*)", re.I | re.S)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ",."}
_FACTOR = r"(?:[^\W\d][^\W\d]*|%|1)"
# Names and small whole powers only: pint would evaluate any arithmetic, however long it takes.
_UNIT = re.compile(rf"\(*{_FACTOR}\)*(?:\^-?\d\)*)?(?:[*/]\(*{_FACTOR}\)*(?:\^-?\d\)*)?)*")
# Spelt in any case. MPa and mPa differ by case alone, so they must be exact.
_USUAL = {
    name.lower(): name
    for name in "m cm mm um s ms min mL L Pa kPa GPa mmHg cmH2O dyn kg g rad deg cP poise".split()  # noqa: SIM905
} | {"sec": "s", "cc": "mL", "dynes": "dyn", "cmh2o": "cm_H2O"}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _tidy(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).strip().replace("**", "^").replace("−", "-").replace("°", "deg")
    unit = re.sub(r"(?i)\bmm hg\b", "mmHg", re.sub(r"(?i)cm ?h2o", "cmWater", unit))
    unit = re.sub(r"\s*([*/^])\s*", r"\1", re.sub(r"[·⋅×.]", "*", unit))
    return re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", re.sub(r"\s+", "*", unit))  # cm3, s-1


@cache
def factor(unit: str, si: str) -> float:
    """How many `si` one `unit` is. Raises ValueError with the reason."""
    if unit == si or (unit in ("", "-", "1") and not si):
        return 1.0
    if len(unit) > limits.UNIT_CHARACTERS:
        raise ValueError(f"the unit {quoted(unit)} is longer than {limits.UNIT_CHARACTERS} characters, the limit")
    tidy = _tidy(unit)
    if not _UNIT.fullmatch(tidy) or re.search(r"\^-?\d\)+\^", tidy):
        raise ValueError(f"{quoted(unit)} is not a unit; write it like {quoted(si or '%')}")
    if re.search(r"\b(?!mPa|MPa)(?i:mpa)\b", tidy):
        raise ValueError(f"{quoted(unit)} could mean MPa or mPa; write one of them")
    tidy = re.sub(r"[^\W\d]+", lambda name: _USUAL.get(name[0].lower(), name[0]), tidy).replace("cmWater", "cm_H2O")
    try:
        quantity = _registry().Quantity(1.0, tidy)
    except Exception:  # pint lets its tokenizer's errors through, of many types
        raise ValueError(f"the unit {quoted(unit)} is not known") from None
    try:
        return float(f"{quantity.to(si).magnitude:.15g}")  # 0.001, not 0.0010000000000000002
    except (TypeError, ArithmeticError):
        wanted = f"like {quoted(si)}" if si else "a plain number"
        raise ValueError(f"the unit {quoted(unit)} has the wrong dimension; it must be {wanted}") from None


def is_ambiguous(digits: str, mark: str) -> bool:
    """Whether its one mark may as well group thousands, as in 1,234."""
    return digits.count(mark) == 1 and bool(_GROUPED[mark].fullmatch(digits))


def _plain_digits(digits: str, decimal_mark: str | None) -> str:
    digits = re.sub(r"[ '’]", "", digits)
    marks = [mark for mark in digits if mark in ",."]
    if len(set(marks)) == 2 or len(marks) > 1:
        whole, _, fraction = digits.rpartition(marks[-1]) if marks[0] != marks[-1] else (digits, "", "")
        if not _GROUPED[marks[0]].fullmatch(whole):
            raise ValueError(f"{quoted(digits)} is not a number")
        return f"{whole.replace(marks[0], '')}.{fraction}"
    if marks and marks[0] != (decimal_mark or ".") and is_ambiguous(digits, marks[0]):
        raise ValueError(
            f"{quoted(digits)} may mean {digits.replace(',', '.')} or {digits.replace(marks[0], '')}; "
            "write it without grouping, with one kind of decimal mark throughout"
        )
    if digits.endswith(","):
        raise ValueError(f"{quoted(digits)} is not a number")
    return digits.replace(",", ".")


def split_quantity(text: str, decimal_mark: str | None = None) -> tuple[float, str]:
    """A number, and whatever follows it."""
    plain = re.sub(r"[\u00a0\u202f\u2009]", " ", text).replace("−", "-").replace("–", "-").strip()
    match = _QUANTITY.fullmatch(plain) if len(plain) < 400 else None
    if not match or match[3][:1].isdigit():
        raise ValueError(f"{quoted(text)} is not a number")
    return float(f"{_plain_digits(match[1], decimal_mark)}e{match[2] or 0}"), match[3]


def to_si(value: Any, si: str, column_unit: str = "", decimal_mark: str | None = None) -> float:
    """A number or a text such as "2.5 mm". Raises ValueError with the reason."""
    if isinstance(value, str):
        number, unit = split_quantity(value, decimal_mark)
    elif isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300:  # type: ignore[operator]
        number, unit = float(value), ""
    else:
        raise ValueError(f"{quoted(value)} is not a number")
    if unit or column_unit:
        number *= factor(unit or column_unit, si)
    if not math.isfinite(number):
        raise ValueError(f"{quoted(value)} is too large")
    return number

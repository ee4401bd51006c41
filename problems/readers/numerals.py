"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re

from problems.readers.source import Source, quoted

MARKS = {"point": ".", "comma": ","}
TRUTH = {"True": "1", "TRUE": "1", "true": "1", "False": "0", "FALSE": "0", "false": "0"}

_TYPOGRAPHY = str.maketrans(
    "−–＋－．０１２３４５６７８９\u00a0\u202f\u2009’", "--+-.0123456789   '"
)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞|\.nan|\.inf)", re.IGNORECASE)
_MISSING = re.compile(r"|n/?a|null|none|[-?.*]+|#[^\s]*[!?#]|#N/?[AVDB]", re.IGNORECASE)
PLAIN = re.compile(r"[-+]?[0-9]{1,99}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?")
_CURRENCY = re.compile(r"^([-−(]?)\s*[$€£¥]\s*|\s*[$€£¥](?=\)?$)")
_NEGATIVE = re.compile(r"\((.+)\)|(.*\d)-")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    mantissa = rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+]?{mantissa}(?:[eEdD][-+]?\d+)?", re.ASCII)  # D is Fortran's exponent


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def parse(cell: str, decimal: str = "point") -> float | None:
    """The number in this cell, or None if it holds no finite one."""
    cell = cell.translate(_TYPOGRAPHY)
    match = _GRAMMARS[decimal].fullmatch(cell)
    if not match:
        return None
    if match["group"]:
        cell = cell.replace(match["group"], "")
    value = float(cell.replace(",", ".").lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def undressed(cell: str) -> str:
    """A number as accounts show it, in the usual form: ($1.50) is -1.50, and 5% is 5e-2."""
    cell = _CURRENCY.sub(r"\1", TRUTH.get(cell, cell))
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    return f"{cell[:-1].rstrip()}e-2" if cell.endswith("%") else cell


def parse_ungrouped(word: str, decimal: str | None) -> float | None:
    """As `parse`, for formats that have no thousands separators and a decimal point by default."""
    if decimal != "comma" and PLAIN.fullmatch(word):  # nearly every word, so spare it the grammar
        return float(word)
    if ("." if decimal == "comma" else ",") in word:
        return None
    return parse(word, decimal or "point")


def required(source: Source, word: str, place: str) -> float:
    """As `parse_ungrouped`, for a word that has to be a number."""
    number = parse_ungrouped(word, source.decimal)
    if number is None:
        raise source.error(complaint(word, source.decimal), place)
    return number


def readings(cell: str) -> list[str]:
    """The decimal marks with which this cell is a number."""
    cell = cell.translate(_TYPOGRAPHY)
    return [decimal for decimal, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]


def is_ambiguous(cell: str) -> bool:
    """Whether the cell, like 1.234, is a fraction with one mark and thousands with the other."""
    return bool(_EITHER_WAY.fullmatch(cell.translate(_TYPOGRAPHY)))


def is_placeholder(cell: str) -> bool:
    """Whether the cell stands where a number should be."""
    return bool(_MISSING.fullmatch(cell) or _NOT_FINITE.fullmatch(cell))


def complaint(cell: str, decimal: str | None = None) -> str:
    """Why this cell was not read as a number."""
    if not cell:
        return "the cell is empty"
    if _MISSING.fullmatch(cell):
        return f"{quoted(cell)} is a missing value"
    fits = readings(cell)
    if _NOT_FINITE.fullmatch(cell) or (fits and parse(cell, fits[0]) is None):
        return f"{quoted(cell)} is not a finite number"
    if fits:
        used, other = ("comma", "point") if decimal == "comma" else ("point", "comma")
        return (
            f"{quoted(cell)} is not a number with a decimal {used}; "
            f"use one mark throughout, and for the {other} set problem.decimal={other}"
        )
    return f"{quoted(cell)} is not a number"

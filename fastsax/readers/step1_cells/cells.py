"""Numbers and names as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence

import polars as pl

MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "?")
_SPACES = "[\u00a0\u202f\u2009' ]"
_NUMBER = re.compile(
    rf"[-+\u2212]?(?:(?:\d{{1,3}}(?:(?:[.,]|{_SPACES[:-2]}])\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)"
    r"(?:e[-+\u2212]?\d+)?|[-+]?(?:nan|inf|infinity)",
    re.IGNORECASE,
)
_GROUPED = {
    mark: rf"^[-+\u2212]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?$"
    for mark, other in (",.", ".,")
}


def is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def plain(text: str) -> str:
    """One spelling for every letter case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def tidy_name(cell: object) -> str:
    """A subject or an activity from a cell: `1.0` is `1`, and a missing value is empty."""
    text = " ".join(unicodedata.normalize("NFKC", "" if cell is None else str(cell)).split())
    return "" if text.lower() in MISSING else re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def thousands_marks(columns: Sequence[Sequence[str]]) -> list[str]:
    """For each column the mark that groups thousands, if any. Any other mark is decimal.

    `1,234` alone could be either, so its column decides, and failing that the table.
    """
    decimal = [{mark for mark in ",." if _has_decimal(cells, mark)} for cells in columns]
    elsewhere = set().union(*decimal)
    marks = []
    for column, own in zip(columns, decimal, strict=True):
        if own:
            marks.append({",": ".", ".": ","}[own.pop()] if len(own) == 1 else "")
            continue
        cells = [cell for cell in column if is_number(cell)]
        whole = [cell for cell in cells if cell.lstrip("+-").isdecimal()]
        in_hundreds = any(len(cell.lstrip("+-")) == 3 for cell in whole)
        used = [mark for mark in ",." if any(mark in cell for cell in cells)]
        if used and (in_hundreds or any(cell.count(used[0]) > 1 for cell in cells)):
            marks.append(used[0])
        elif elsewhere == {"."} or (in_hundreds and not elsewhere):
            marks.append(",")
        else:
            marks.append("." if elsewhere == {","} and whole else "")
    return marks


def _has_decimal(cells: Sequence[str], mark: str) -> bool:
    return any(mark in c and is_number(c) and not re.match(_GROUPED[mark], c) for c in cells)


def to_numbers(cells: pl.Series, thousands: str = "") -> tuple[pl.Series, pl.Series]:
    """The numbers, null where there is none, and where a cell held something else."""
    text = cells.cast(pl.String).str.strip_chars()
    if thousands and text.str.contains(thousands, literal=True).any():
        grouped = text.str.contains(_GROUPED[thousands]).fill_null(False)
        text = text.str.replace_all(thousands, "", literal=True).zip_with(grouped, text)
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    unread = numbers.is_null() & text.is_not_null()
    if unread.any():
        text = text.str.normalize("NFKC").str.replace_all("\u2212", "-", literal=True)
        text = text.str.replace_all(rf"{_SPACES}(\d{{3}})", "$1").str.to_lowercase()
        numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        named_missing = text.is_in(MISSING[1:]).fill_null(False)
        numbers = numbers.scatter(named_missing.arg_true(), float("nan"))
        unread = numbers.is_null() & (text != "").fill_null(False)
    return numbers, unread

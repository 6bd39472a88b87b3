"""Finds the table in the first lines of a text: its separator, header and first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.spellings.stamps import match_stamp
from fastsax.readers.spellings.units import parse_unit
from fastsax.readers.step1_cells.cells import MISSING, is_number
from fastsax.readers.step1_cells.table import HEAD_ROWS, NoTableError, UnclearTableError

SEPARATORS = ("\t", ";", ",", "|", " ")
"""A space stands for any run of blanks."""


@dataclass(frozen=True)
class Shape:
    separator: str
    preamble: str
    names: list[str]
    units: list[str]
    first_line: int
    rows: list[list[str]]
    """The first rows of numbers, all as wide as `names`."""
    filled_width: int
    """A row that ends before this many cells has lost some."""
    burst_rows: int


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = re.split(" +", line) if separator == " " else line.split(separator)
    return list(map(str.strip, cells))


def sniff(lines: list[str], origin: str) -> Shape:
    lines = lines[: limits.TITLE_LINES + HEAD_ROWS]
    filled = [line for line in lines if line.strip(" \t,;|")]
    if not filled:
        raise UnclearTableError(f"{origin}: the file is empty")
    probe = [line[:4096] for line in filled[:: -max(len(filled) // 20, 1)]]
    separator = _separator(probe)
    rows: list[list[str]] = []
    numeric: list[int] = []
    for number, line in enumerate(lines):
        rows.append(split_cells(line, separator))
        if len(rows[-1]) > limits.COLUMNS:
            raise InputError(
                f"{origin}: line {number + 1} has over {limits.COLUMNS} columns; "
                "a table has one sample a row"
            )
        if _numbers(rows[-1], enough=3) >= 3 and not line.lstrip().startswith(("#", "//")):
            numeric.append(number)
            if len(numeric) == HEAD_ROWS:
                break
    if not numeric:
        error = NoTableError if _is_something_else(filled, origin) else UnclearTableError
        raise error(f"{origin}: no rows of three or more numbers in its first {len(lines)} lines")
    width = Counter(len(rows[number]) for number in numeric).most_common(1)[0][0]
    header = _header_lines(rows, numeric, width)
    first_line = header[-1] + 1 if header else _first_row(rows, numeric, width)
    if not header and first_line and _differ_in_one_cell(*rows[first_line - 1 : first_line + 1]):
        first_line -= 1  # a first row with a damaged cell is no title
    numeric = [number for number in numeric if number >= first_line]
    if separator == " ":  # a comment sign, or a unit after its name, is no column of its own
        for number in header:
            line = re.sub(r"(?<=\w) +(?=[(\[])", "", lines[number].lstrip("#/% "))
            rows[number] = split_cells(line, separator)
    names, units = _names_and_units([rows[number] for number in header])
    usual = [rows[number] for number in numeric if len(rows[number]) == width]
    if not usual:
        raise UnclearTableError(f"{origin}: a header without rows of numbers")
    filled_width = max(
        (
            i + 1
            for i in range(width)
            if 2 * sum(is_number(r[i]) for r in usual[:20]) > len(usual[:20])
        ),
        default=width,
    )
    if header and len(names) < filled_width:
        raise InputError(
            f"{origin}: line {header[0] + 1} names {len(names)} columns, but the rows have "
            f"{filled_width}; if commas are both separator and decimal mark, export it again "
            "with semicolons, and otherwise complete the header"
        )
    width = max(width, len(names))
    return Shape(
        separator,
        "\n".join(lines[: header[0] if header else first_line]),
        _padded(names, width),
        _padded(units, width),
        first_line,
        [_padded(rows[n], width) for n in numeric if filled_width <= len(rows[n]) <= width],
        filled_width,
        _burst_rows(numeric),
    )


def _is_something_else(lines: list[str], origin: str) -> bool:
    """Notes, or a sound table of other things; anything else may be what is left of a recording."""
    if re.search(r"(?i)x\b.{1,40}y\b.{1,40}z\b|[\x01-\x08]", "\n".join(lines[:20])[:4096]):
        return False
    if not re.search(r"(?i)\.[ct]sv(?:\.gz)?$", origin):
        return True
    for separator in SEPARATORS[:-1]:
        widths = {len(split_cells(line, separator)) for line in lines[-10:]}
        if len(lines) > 1 and len(widths) == 1 and (widths != {1} or is_number(lines[-1].strip())):
            return True
    return False


def _differ_in_one_cell(one: list[str], other: list[str]) -> bool:
    def is_value(cell: str) -> bool:
        return is_number(cell) or bool(match_stamp(cell))

    pairs = zip(one, other, strict=False)
    return len(one) == len(other) and sum(is_value(a) != is_value(b) for a, b in pairs) == 1


def _burst_rows(numeric: list[int]) -> int:
    """After how many rows of numbers a break comes each time; 0 if breaks are not regular."""
    breaks = {count for count, (a, b) in enumerate(pairwise(numeric), 1) if b - a > 1}
    if len(breaks) > len(numeric) / 10:  # double spacing
        return 0
    regular = (
        rows
        for rows in sorted(breaks)
        if 2 * rows < len(numeric) and breaks.issuperset(range(rows, len(numeric), rows))
    )
    return next(regular, 0)


def _separator(lines: list[str]) -> str:
    """The one that leaves most numbers. Blanks are the last resort, as they also occur in cells."""
    numbers = {s: [_numbers(split_cells(line, s)) for line in lines] for s in SEPARATORS}
    best = max(SEPARATORS[:-1], key=lambda separator: sum(numbers[separator]))
    rows = {s: sum(count >= 3 for count in numbers[s]) for s in (best, " ")}
    return " " if rows[" "] > 2 * rows[best] else best


def _numbers(cells: list[str], enough: int = 12) -> int:
    found = 0
    for cell in cells:
        found += is_number(cell)
        if found == enough:
            break
    return found


def _words(cells: list[str]) -> int:
    return sum(
        bool(re.search(r"[^\W\d_]", c))
        and not (is_number(c) or match_stamp(c) or c.lower() in MISSING)
        for c in cells
    )


def _first_row(rows: list[list[str]], numeric: list[int], width: int) -> int:
    """The first line that looks like most, and not like metadata that has some numbers."""
    words = Counter(_words(rows[number]) for number in numeric[:30]).most_common(1)[0][0]
    return next(
        (n for n in numeric if len(rows[n]) == width and _words(rows[n]) <= words), numeric[0]
    )


def _header_lines(rows: list[list[str]], numeric: list[int], width: int) -> list[int]:
    """The line of names, with a line of groups above or of units below where there is one."""
    first = _first_row(rows, numeric, width)
    counting = [str(i) for i in range(width)]
    if rows[first] in (counting, ["", *counting[:-1]]) and len(numeric) > 1:
        return [first]  # a data frame's default names
    found: list[int] = []
    others = 0
    for number in range(first - 1, -1, -1):
        cells = rows[number]
        if _words(cells) >= 3 and _numbers(cells) < 2 and not any(map(match_stamp, cells)):
            found.insert(0, number)
            if len(found) > 1 or not _is_units(cells):
                break
        elif _words(cells) and not any(map(is_number, cells)) and (others := others + 1) > 2:
            break
    if len(found) == 1 and _is_units(rows[found[0]]):
        return []
    if found and found[0] and _words(rows[found[0] - 1]) >= 2 and _repeats(rows[found[0]]):
        found.insert(0, found[0] - 1)
    if found and found[-1] + 1 < first and not _is_units(rows[found[-1]]):
        below = rows[found[-1] + 1]
        if any(below) and _is_units(below):  # mostly dashes, for "no unit"
            found.append(found[-1] + 1)
    return found


def _is_units(cells: list[str]) -> bool:
    written = [cell for cell in cells if cell.strip("-")]
    known = sum(bool(parse_unit(cell)) or cell[0] + cell[-1] in ("[]", "()") for cell in written)
    return known == len(written) or (
        known >= 3 and not {"x", "y", "z"} <= set(map(str.lower, cells))
    )


def _repeats(cells: list[str]) -> bool:
    return len(set(filter(None, cells))) < len(list(filter(None, cells)))


def _names_and_units(header: list[list[str]]) -> tuple[list[str], list[str]]:
    if not header or is_number(header[0][-1]):
        return [""] * len(header[0]) if header else [], []
    units = header.pop() if len(header) > 1 and _is_units(header[-1]) else []
    names = header[-1]
    if len(header) > 1:
        group = ""
        names = [
            f"{(group := above or group)} {name}".strip() if name else above
            for above, name in zip(_padded(header[0], len(names)), names, strict=True)
        ]
    return names, units


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))

"""Delimited text, streamed through polars a block at a time."""

import re
from collections.abc import Callable, Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.files import CutOffError
from fastsax.readers.notes import PLAINLY_TOO_MANY_ROWS, Notes
from fastsax.readers.step1_cells.cells import is_number
from fastsax.readers.step1_cells.sniff import sniff, split_cells
from fastsax.readers.step1_cells.table import HEAD_ROWS, Batch, Table, Wanted
from fastsax.readers.step1_cells.text import joined_records, split_lines

_HEAD_BYTES = 2**22
_SUMMARY_ROW = re.compile(
    rb'(?im)^"?(?:totals?|sum|summe|mean|average|mittelwert)"?[,;\t][^\n]*\n[\s,;]*\Z'
)
Blocks = Callable[[Notes, int | None], Iterator[bytes]]
"""Opens the text anew, in blocks of whole lines of about the given size."""


class DelimitedTable(Table):
    def __init__(self, origin: str, blocks: Blocks) -> None:
        self.origin, self._blocks = origin, blocks
        lines: list[str] = []
        size = 0
        for block in _up_to_a_cut(blocks(Notes(), 2**16), Notes()):
            lines += split_lines(block)
            size += len(block)
            if len(lines) > limits.TITLE_LINES + HEAD_ROWS or size > _HEAD_BYTES:
                break
        self._shape = shape = sniff(joined_records(lines), origin)
        self.names, self.units, self.preamble = shape.names, shape.units, shape.preamble
        self.head = [list(column) for column in zip(*shape.rows, strict=True)]
        self.burst_rows = shape.burst_rows
        self._separator = "\t" if shape.separator == " " else shape.separator
        self._keys = [str(index) for index in range(len(self.names))]

    def batches(
        self, wanted: Wanted, notes: Notes, only: Container[int] | None = None
    ) -> Iterator[Batch]:
        frames = (
            self._parse(block, wanted, notes)
            for number, block in enumerate(self._data_blocks(notes))
            if only is None or number in only
        )
        for frame in _one_ahead(frames):
            yield self.typed({index: frame[str(index)] for index in wanted}, wanted, notes)

    def _data_blocks(self, notes: Notes) -> Iterator[bytes]:
        skip, before = self._shape.first_line, b""
        for block in _up_to_a_cut(self._blocks(notes, None), notes):
            if skip:
                *skipped, block = re.split(rb"\r*\n|\r", block, maxsplit=skip)
                skip -= len(skipped)
            if len(block) > limits.LINE_BYTES and block.isspace():
                raise InputError(f"{self.origin}: megabytes of blank lines; remove them")
            if block and not block.endswith(b"\n"):
                if self._is_cut_off(block, before):
                    notes.damage("the last line is cut off and was left out")
                    continue
                block += b"\n"
            while total := _SUMMARY_ROW.search(block, max(len(block) - 4096, 0)):
                notes.count("summary rows, left out", 1, total[0].decode(errors="replace").strip())
                block = block[: total.start()]
            if block:
                before = block[-1000:]
                yield block

    def _is_cut_off(self, line: bytes, before: bytes) -> bool:
        """Whether a last line without a line end stops short of how its column is written."""
        cells = split_cells(line.decode(errors="replace"), self._shape.separator)
        if len(cells) < self._shape.filled_width:
            return True
        if len(cells) > len(self.head):
            return False
        last, column = cells[-1], self.head[len(cells) - 1][:-1]
        if not all(map(is_number, column)):
            above = split_cells(("", *split_lines(before))[-1], self._shape.separator)[-1]
            return above != last and above.startswith(last) and last not in column
        forms = [_form(cell) for cell in column]
        return len(column) >= 10 and (
            not is_number(last)
            or any(size < min(sizes) == max(sizes) for size, *sizes in zip(_form(last), *forms))  # noqa: B905
        )

    def _parse(self, block: bytes, wanted: Wanted, notes: Notes) -> pl.DataFrame:
        """Try the quickest way first. Each way either reads every row right or gives up."""
        if self._shape.separator == " " and b'"' not in block:
            even = _single_tabs(block)
        else:
            even = block if self._shape.separator != " " else b""
        comma = [any("," in cell for cell in self.head[index][:20]) for index in wanted]
        direct = {
            index: dtype
            for index, dtype in wanted.items()
            if self.thousands[index] not in ((",", ".") if any(comma) else (".",))
        }
        for types in (direct, {}) if even else ():
            frame = self._read(even, types, decimal_comma=any(comma) and self._separator != ",")
            if frame is not None:
                return frame
        return self._read_line_by_line(block, list(wanted), notes)

    def _read(self, block: bytes, types: Wanted, decimal_comma: bool) -> pl.DataFrame | None:
        quoted, separator = b'"' in block, self._separator.encode()
        if len(self._keys) > 8 and block.count(b"\n") * len(self._keys) > 2 * len(block):
            return None  # polars would pad each short line to the full width
        # polars takes the number of columns from the first line.
        fits = not quoted and block.count(separator, 0, block.find(b"\n")) == len(self._keys) - 1
        try:
            frame = pl.read_csv(
                block if fits else separator.join(map(str.encode, self._keys)) + b"\n" + block,
                has_header=not fits,
                separator=self._separator,
                schema={key: types.get(int(key), pl.String) for key in self._keys},
                quote_char='"' if quoted else None,
                decimal_comma=decimal_comma,
                raise_if_empty=False,
            )
        except pl.exceptions.PolarsError:
            return None
        # polars pads short rows and blank lines with nulls, and lets a stray quote swallow lines.
        separators = len(frame) * (len(self._keys) - 1)
        doubtful = frame[self._keys[self._shape.filled_width - 1]].has_nulls()
        if doubtful and block.count(separator) != separators:
            return None
        if quoted and (block.count(b"\n") != len(frame) or b' "' in block):
            return None
        return frame

    def _read_line_by_line(self, block: bytes, wanted: list[int], notes: Notes) -> pl.DataFrame:
        width = len(self._keys)
        rows: list[list[str | None]] = []
        damaged = []
        for line in joined_records(split_lines(re.sub(rb"\n\s*\n", b"\n", block))):
            cells = split_cells(line, self._shape.separator)
            if self._shape.filled_width <= len(cells) and not any(cells[width:]):
                rows.append([(cells[i] or None) if i < len(cells) else None for i in wanted])
            elif any(map(is_number, cells)) and not line.lstrip().startswith(("#", "//")):
                # Which cells it lost or gained is unknown, so none of them can be trusted.
                damaged.append(line)
                rows.append(["nan"] * len(wanted))
                if len(damaged) > max(PLAINLY_TOO_MANY_ROWS, len(rows) / 2):
                    raise InputError(self._ragged(damaged[0]))
            elif any(cells):
                notes.count("lines of text among the rows, left out", 1, line)
        if damaged:
            notes.bear("ragged", len(damaged), 0.2, self._ragged(damaged[0]))
        notes.count("rows with too few or too many cells, left out", len(damaged), *damaged[:1])
        return pl.DataFrame(rows, schema=dict.fromkeys(map(str, wanted), pl.String), orient="row")

    def _ragged(self, line: str) -> str:
        return (
            f"{self.origin}: many lines like {line[:80]!r} do not have the {len(self._keys)} "
            "columns of the rest; save one table a file"
        )


def _up_to_a_cut(blocks: Iterator[bytes], notes: Notes) -> Iterator[bytes]:
    size = 0
    try:
        for block in blocks:
            size += len(block)
            yield block
    except CutOffError:
        if not size:
            raise
        notes.damage("the packed file is cut off, so the recording ends early; copy it again")


def _one_ahead(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Parse the next block while this one is stored. A short file starts no thread."""
    yield from islice(frames, 2)
    with ThreadPoolExecutor(1, "fastsax-parse") as pool:
        frame = next(frames, None)
        while frame is not None:
            coming = pool.submit(next, frames, None)
            yield frame
            frame = coming.result()


def _form(number: str) -> tuple[int, int, int]:
    """Whether it has a decimal mark, how many decimals, and how long its exponent is."""
    mantissa, _, exponent = number.lower().replace(",", ".").partition("e")
    return "." in mantissa, len(mantissa.partition(".")[2]), len(exponent.lstrip("+-"))


def _single_tabs(block: bytes) -> bytes:
    block = block.translate(bytes.maketrans(b" ", b"\t"), b"\r")
    while b"\t\t" in block:
        block = block.replace(b"\t\t", b"\t")
    return block.replace(b"\n\t", b"\n").replace(b"\t\n", b"\n").lstrip(b"\t")

"""Text in any encoding as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from charset_normalizer import from_bytes

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.files import File
from fastsax.readers.notes import Notes

BLOCK_BYTES = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN_BYTE = re.compile("[\udc80-\udcff]")
_WIDE_CHARACTER = re.compile("[^\x00-\x7f\udc80-\udcff]")
_OPENS_A_CELL = re.compile(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*$')
_CLOSES_A_CELL = re.compile(r'(?:[^"]|"")*"(?:$| ?[,;\t|])')
_NUMBERS = re.compile(r"(?:[,;\t|] ?-?\d[\d.]*){2}")
_LONGEST_RECORD = 500
"""In lines."""
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def text_blocks(
    file: File, encoding: str | None, notes: Notes, size: int | None = None
) -> Iterator[bytes]:
    """Lines end in LF or CRLF, all but perhaps the last; NULs and byte-order marks are gone."""
    return as_utf8(_whole_lines(narrow(file.chunks(size or BLOCK_BYTES)), file), encoding, notes)


def as_utf8(blocks: Iterator[bytes], encoding: str | None, notes: Notes) -> Iterator[bytes]:
    """No character may be in two blocks."""
    code_page = encoding
    for block in blocks:
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"")
            text = block.decode(errors="surrogateescape")
            if foreign := _FOREIGN_BYTE.subn("", text)[1]:
                # In any other encoding, few bytes happen to form UTF-8 characters.
                mostly_utf8 = _WIDE_CHARACTER.subn("", text)[1] > 2 * foreign
                if not code_page:
                    code_page = "cp1252" if mostly_utf8 else _guess_code_page(block)
                    notes.warn(f"not all UTF-8, so read as {code_page}; --encoding names another")
                if mostly_utf8:
                    text = _FOREIGN_BYTE.sub(partial(_decode_byte, code_page), text)
                block = (text if mostly_utf8 else block.decode(code_page, "replace")).encode()
        yield block


def split_lines(block: bytes) -> list[str]:
    lines = re.split(r"\r*\n|\r", block.decode(errors="replace"))
    return lines if lines[-1] else lines[:-1]


def joined_records(lines: list[str]) -> list[str]:
    """A line break inside quotes becomes a blank, and empty lines make up the number of lines."""
    lines = list(lines)
    for number, line in enumerate(lines):
        if line.count('"') % 2 and _OPENS_A_CELL.search(line):
            for last in range(number + 1, min(number + _LONGEST_RECORD, len(lines))):
                if lines[last].count('"') % 2:
                    record = " ".join(lines[number : last + 1])
                    if _is_broken_cell(lines[number + 1 : last], lines[last]):
                        lines[number : last + 1] = [""] * (last - number) + [record]
                    break
    return lines


def _is_broken_cell(between: list[str], last: str) -> bool:
    """Not so two stray quotes with whole rows of numbers between them."""
    return bool(_CLOSES_A_CELL.match(last)) and not any(map(_NUMBERS.search, between))


def narrow(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn UTF-16 and UTF-32 into UTF-8, so that a line end is one byte."""
    first = next(chunks, b"")
    chunks = chain([first], chunks)
    wide = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    even, odd = first[0:400:2].count(0), first[1:400:2].count(0)
    if not wide and abs(even - odd) > len(first[:400]) / 4:
        wide = "utf-16-be" if even > odd else "utf-16-le"
    if not wide:
        return chunks
    return (text.encode() for text in codecs.iterdecode(chunks, wide, "replace"))


def _whole_lines(chunks: Iterator[bytes], file: File) -> Iterator[bytes]:
    rest = b""
    lone_returns = None
    for chunk in chunks:
        if b"\0" in chunk:
            chunk = chunk.translate(None, b"\0")
        if b"\xff" in chunk:  # what erased flash memory reads as
            chunk = re.sub(rb"\xff{16,}", b"\n", chunk)
        if lone_returns is None:
            lone_returns = bool(re.search(rb"\r[^\n]", chunk[: 2**16]))
        if lone_returns or b"\n" not in chunk:
            chunk, rest = rest + chunk, b""
            body = chunk.rstrip(b"\r")  # the LF of a final CR may be in the next chunk
            ending = chunk[len(body) :][:2]
            chunk = re.sub(rb"\r\r?\n|\r", b"\n", body) + ending
        end = chunk.rfind(b"\n") + 1
        if len(chunk) - end > limits.LINE_BYTES:
            raise InputError(
                f"{file}: a line of over {limits.LINE_BYTES >> 20} MiB; "
                "a table has one sample a line"
            )
        if end:
            yield b"".join([rest, memoryview(chunk)[:end]])
            rest = b""
        rest += chunk[end:]
    if rest := re.sub(rb"\r+$", b"\n", rest).rstrip(b"\x1a"):
        yield rest


def _decode_byte(code_page: str, byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode(code_page, "replace")


def _guess_code_page(block: bytes) -> str:
    # Western text has its accents and signs one or two at a time; statistics do poorly on so few.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", block):
        return "cp1252"
    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", block) if not cell.isascii())
    best = from_bytes(b" ".join(cells)[:8192], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"

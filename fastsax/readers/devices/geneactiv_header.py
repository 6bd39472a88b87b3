"""Mends the GENEActiv .bin files that actfast would refuse or misread."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastsax.base.errors import InputError
from fastsax.readers.files import File

_HEADER_LINES = 59
_CONFIGURATION = rb"(?m)^(?:Measurement Frequency|Time Zone):[ -~]*"
_CALIBRATION = rb"(?m)^[xyz] (?:gain|offset):-?\d+"


@contextmanager
def as_actfast_expects(path: Path, file: File) -> Iterator[Path]:
    """The file, or a copy of it with a header of 59 lines of ASCII and with decimal points."""
    with path.open("rb") as original:
        head = original.read(2**16)
        header, found, pages = head.partition(b"Recorded Data")
        if not found or b"Device Identity" not in header[:20]:
            yield path
            return
        calibration = re.findall(_CALIBRATION, header.partition(b"Calibration Data")[2])
        if len(calibration) != 6:
            raise InputError(f"{file}: its header lacks the calibration; export it as CSV")
        has_commas = re.search(rb"(?:Frequency|Temperature):-?\d+,", head)
        if header.count(b"\n") == _HEADER_LINES and header.isascii() and not has_commas:
            yield path
            return
        lines = [b"Device Identity", b"", b"Configuration Info"]
        lines += [*re.findall(_CONFIGURATION, header)[:2], b"", b"Calibration Data", *calibration]
        chunk = b"\n".join(lines) + b"\n" * (_HEADER_LINES + 1 - len(lines)) + found + pages
        with tempfile.TemporaryDirectory(prefix="fastsax-") as folder:
            mended = Path(folder, "mended.bin")
            with mended.open("wb") as copy:
                while chunk:
                    copy.write(chunk.replace(b",", b"."))
                    chunk = original.read(2**22)
            yield mended

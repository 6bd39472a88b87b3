"""One minute of samples, as the pages of a .cwa, a .gt3x and a .bin file."""

import struct
from datetime import timedelta

import numpy as np

from tests.readers import samples
from tests.readers.samples import (
    START,
    UNIX_START,
    write,
    write_gt3x,
)

SECONDS = 60
COUNTS = np.random.default_rng(0).integers(-20, 20, (3, 100 * SECONDS)) + np.c_[[30, -60, 250]]
G = COUNTS / 256
SLEEP, WAKE = b"\x08", b"\x09"
INFO = "Sample Rate: 100\r\nAcceleration Scale: 256.0\r\n"


def cwa_pages(start=START, rate_hz=100):
    parts = np.split(COUNTS, 50, axis=1)
    return [
        samples.cwa_block(n, start, samples.cwa_samples(part), rate_hz)
        for n, part in enumerate(parts)
    ]


def gt3x_pages(start=START):
    first = UNIX_START + int((start - START).total_seconds())
    parts = np.split(COUNTS, SECONDS, axis=1)
    return [samples.gt3x_second(first + n, part) for n, part in enumerate(parts)]


def bin_pages(start=START):
    return [
        samples.geneactiv_page(n, start + timedelta(seconds=3 * n), part, 100).encode()
        for n, part in enumerate(np.split(COUNTS, 20, axis=1))
    ]


PAGES = {".cwa": cwa_pages, ".gt3x": gt3x_pages, ".bin": bin_pages}


def device_file(folder, suffix, parts):
    if suffix == ".gt3x":
        return write_gt3x(folder / "a.gt3x", parts, 100)
    header = samples.CWA_HEADER if suffix == ".cwa" else samples.geneactiv_header(20, 100).encode()
    return write(folder / f"a{suffix}", header + b"".join(parts))


def without(start, stop):
    expected = G.copy()
    expected[:, start:stop] = np.nan
    return expected


def edited(block, offset, new):
    """A .cwa block with other bytes and a checksum to match."""
    body = block[:offset] + new + block[offset + len(new) : 510]
    return body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) & 0xFFFF)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 0x40]) + content[at + 1 :]

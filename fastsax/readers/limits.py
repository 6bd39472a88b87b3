"""The sizes beyond which a reader refuses; docs/formats.md lists them for users."""

import mmap

from fastsax.base.errors import InputError

LINE_BYTES = 2**20
TITLE_LINES = 1_000
COLUMNS = 2_000
SLOWEST_HZ = 0.5
FASTEST_HZ = 20_000.0
GAP_DAYS = 31
MISSING_SAMPLES = 500_000_000
"""In all the gaps of one recording, beyond one for each sample that is there."""
CLOCK_RESTARTS = 1_000
"""Each starts a new recording of the same file."""
ACTIVITIES = 10_000
PACKING_RATIO = 500
"""How many times its own size a zip or gzip file may unpack to, once past `WHOLE_FILE_BYTES`."""
WHOLE_FILE_BYTES = 2**28
"""For what is not streamed: workbooks, MATLAB files, and packed Parquet, HDF5 and EDF."""
SMALL_FILE_BYTES = 2**26
"""For label files, and the files of the published layouts."""
LABEL_LINES = 1_000_000
CELL_CHARACTERS = 256
"""Longer texts are cut, where the format lets many rows share one."""
JSON_BYTES = 2**29
JSON_VALUES = 30_000_000
AVRO_BYTES = 2**24
ZIP_DEPTH = 3
SHEET_BYTES = 2**30
SHEET_CELLS = 20_000_000


def check_room(name: object, size_bytes: int) -> None:
    """For parsers that would end the process when memory is refused, as under `ulimit -v`."""
    if size_bytes < 2**24:
        return
    private = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
    try:
        mmap.mmap(-1, size_bytes, **private).close()  # reserved, but never touched
    except (OSError, OverflowError):
        raise InputError(
            f"{name}: reading it takes about {size_bytes / 1e9:.1f} GB, which is more than this "
            "process may have; allow it more memory, or save the table as CSV"
        ) from None

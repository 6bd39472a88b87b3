"""The sizes beyond which a reader refuses; docs/formats.md lists them for users."""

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
"""For what is not streamed: JSON, label files and the files of the published layouts."""
ZIP_DEPTH = 3
SHEET_BYTES = 2**30
SHEET_CELLS = 50_000_000

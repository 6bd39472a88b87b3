"""Files that lie beside recordings but are not read, and what to tell about each."""

import re

from fastsax.readers.files import File

_CAUSES = {
    r"\.agd": "ActiGraph counts per epoch, with no raw signal; ingest the .gt3x file, or export "
    "the raw CSV from ActiLife",
    r"\.(?:awd|aw[0-9cf]|mtn)": "actigraphy counts per epoch, with no raw signal; export raw "
    "acceleration if the device records it",
    r"\.fit": "a FIT workout, which as a rule holds no raw signal; if it was recorded with raw "
    "acceleration, export that as CSV",
    r"\.(?:tcx|gpx|kml|kmz|hrm)": "a track or heart rate log, with no raw signal; export raw "
    "acceleration with a sensor logging app",
    r"^export(?:_cda)?\.xml": "an Apple Health export, with no raw signal; export raw "
    "acceleration with a sensor logging app",
    r"\.(?:datx|pal)": "activPAL's own format; export the uncompressed acceleration as CSV",
    r"\.mtb": "Xsens's own format; export it as text from MT Manager",
    r"\.sbem": "Movesense's own format; export it as JSON or CSV",
    r"\.omx": "an Open Movement file of another kind than .cwa; export it as CSV",
    r"\.cbor": "CBOR is not read; export it as JSON or CSV",
    r"\.(?:np[yz]|pkl|pickle|feather|arrow|rds|rda(?:ta)?|sav|dta|c3d|tdms|xdf|nc|ods|arff"
    r"|db|sqlite3?)": "this format is not read; if it holds a recording, export it as CSV or "
    "Parquet",
    r"\.(?:tar|tgz|xz|bz2|zst|7z|rar)": "only zip and gzip are unpacked; unpack it yourself",
    r"\.(?:pdf|docx?|pptx?|md|rtf|html?|png|jpe?g|gif|svg|heic|mp[34]|mov|avi|py|ipynb|r|m)": (
        "a document, picture or program, and no recording"
    ),
}
UNKNOWN = "not a suffix that is read; if it is a table of text, name the file itself"


def why_not_read(file: File) -> str | None:
    """The cause, for a format that is known by its name."""
    name = file.name.lower()
    return next((cause for form, cause in _CAUSES.items() if re.search(f"{form}$", name)), None)

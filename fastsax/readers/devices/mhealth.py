"""The mHealth layout: a file an hour, under the subject's folder `MasterSynced`."""

import re

from fastsax.readers.files import File


def wearer(file: File) -> str:
    """The folder above `MasterSynced`, or else the sensor in the file's name; empty without."""
    folders = [part.lower() for part in file.folder]
    if "mastersynced" in folders[1:]:
        return file.folder[folders.index("mastersynced", 1) - 1].removesuffix(".zip")
    named = re.fullmatch(
        r"(?i)[^.]+\.([^.-]+)[^.]*\.\d{4}(?:-\d+){5,6}-[MP]\d{4}\.sensor", file.stem
    )
    return named[1] if named else ""

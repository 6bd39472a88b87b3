"""The small files of the published layouts, which hold nothing but a block of numbers."""

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.files import File, joined
from fastsax.readers.notes import Notes
from fastsax.readers.step1_cells.text import text_blocks


def read_text(file: File) -> str:
    return joined(text_blocks(file, "cp1252", Notes()), file).decode(errors="replace")


def read_numbers(file: File, columns: int) -> np.ndarray:
    """`(row, column)` numbers that commas or blanks separate."""
    text = read_text(file).replace(",", " ")
    if not text.strip():
        raise InputError(f"{file}: the file is empty; download it again")
    try:
        numbers = np.loadtxt(text.splitlines(), ndmin=2, comments=None)
    except ValueError as error:
        raise InputError(f"{file}: {str(error).split(';')[0]}; download it again") from None
    if numbers.shape[1] != columns:
        raise InputError(
            f"{file}: {numbers.shape[1]} columns, where this layout has {columns}; "
            "use the files as they were published"
        )
    return np.where(np.abs(numbers) < 1e15, numbers, np.nan)

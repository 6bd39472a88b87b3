"""Small files that hold nothing but a block of numbers."""

from pathlib import Path

import numpy as np

from fastsax._errors import InputError


def read_numbers(path: Path, columns: int, *, skip: int = 0) -> np.ndarray:
    """`(row, column)` numbers that commas or blanks separate."""
    try:
        lines = path.read_text("utf-8-sig", "replace").replace(",", " ").splitlines()[skip:]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file has no samples; download it again")
    try:
        numbers = np.loadtxt(lines, ndmin=2, comments=None)
    except ValueError as error:
        raise InputError(f"{path}: {str(error).split(';')[0]}; download it again") from None
    if numbers.shape[1] != columns:
        raise InputError(f"{path}: {numbers.shape[1]} columns, where this layout has {columns}")
    return numbers

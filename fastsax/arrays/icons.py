"""Intelligent icons: counts of short runs of symbols."""

from typing import Any

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_series
from fastsax.arrays.operands import require_axis, symbols
from fastsax.arrays.ragged import takes_ragged
from fastsax.base.errors import InputError
from fastsax_kernels.rules.symbols import count_dtype

MAX_BINS = 2**24


@takes_ragged
def icons(words: Any, alphabet_size: int, *, ngram: int = 3, backend: str = "numba") -> Any:
    """How often each run of `ngram` symbols occurs in each word: `(..., alphabet_size**ngram)`.

    The first symbol of a run is the most significant. Runs that hold a 255 are skipped.
    """
    kernels, size = kernels_of(backend), checks.alphabet(alphabet_size)
    operand, ngram = symbols("words", words, size), checks.whole("ngram", ngram)
    length = operand.shape[-1]
    if ngram > length:
        raise InputError(f"ngram is {ngram}, but each word has only {length} symbols; lower it")
    return map_series(
        lambda rows: kernels.icons.icons(rows, size, ngram),
        operand,
        {"icon": _bins(size, ngram, "ngram")},
        count_dtype(length),
    )


@takes_ragged
def multichannel_icons(words: Any, alphabet_size: int, *, backend: str = "numba") -> Any:
    """How often `p` channels show each mix of symbols: `(..., p, w)` -> `(..., alphabet_size**p)`.

    The first channel is the most significant. Positions that hold a 255 are skipped.
    """
    kernels, size = kernels_of(backend), checks.alphabet(alphabet_size)
    operand = symbols("words", words, size, min_axes=2)
    require_axis(operand, "channel", -2)
    channels, length = operand.shape[-2:]
    return map_series(
        lambda rows: kernels.icons.multichannel_icons(rows, size),
        operand,
        {"icon": _bins(size, channels, "the number of channels (axis -2)")},
        count_dtype(length),
        axes=2,
    )


def _bins(alphabet_size: int, digits: int, cause: str) -> int:
    if digits > MAX_BINS.bit_length() or alphabet_size**digits > MAX_BINS:
        raise InputError(
            f"an icon would have {alphabet_size}**{digits} counts, and the limit is {MAX_BINS:,}; "
            f"lower alphabet_size or {cause}"
        )
    return alphabet_size**digits

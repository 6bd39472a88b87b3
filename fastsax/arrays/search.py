"""Matches of a query, discords and motifs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_series, memory_bytes, reduce_windows
from fastsax.arrays.operands import Operand, infinity_error, signal
from fastsax.arrays.ragged import by_length, ragged_series
from fastsax.base.errors import InputError
from fastsax_kernels import Kernels
from fastsax_kernels.rules.search import LARGEST_SAMPLE, ranked

MAX_DISCORD_SAMPLES = 100_000_000
MAX_MOTIF_SAMPLES = 10_000_000
_WORKING_BYTES_PER_SAMPLE = 160

Found = tuple[np.ndarray, np.ndarray]
"""Distances and starts."""


def search(
    x: Any, query: Any, k: int = 1, exclusion: int | None = None, *, backend: str = "numba"
) -> tuple[Any, Any]:
    """The distances and starts of the `k` windows of `x` that are most like `query`, best first.

    Distances are Euclidean between z-normalised windows, and exact. No two results start less
    than `exclusion` apart (default: the query's length), and none has a gap. There may be fewer
    than `k`; for a batch or a Dask array, the rest is then NaN and -1.
    """
    kernels, wanted = kernels_of(backend), _query(query)
    window = wanted.shape[1]
    k, exclusion = checks.whole("k", k), _exclusion(exclusion, window)

    def run(series: Operand, answers: _Answers) -> Any:
        matcher = Matcher(wanted, answers.width, exclusion, kernels)
        if not series.is_lazy:
            return answers.of_each(lambda row: matcher.best(row[None]), series)
        return reduce_windows(
            lambda row, first: matcher.shortlist(row[None], first),
            matcher.merge,
            lambda shortlist: answers.record(matcher.pick(shortlist)),
            series,
            window,
            {"rank": answers.width},
            answers.dtype,
        )

    return _ranking(run, x, "query", window, k, exclusion)


def discords(
    x: Any, window: int, k: int = 1, exclusion: int | None = None, *, backend: str = "numba"
) -> tuple[Any, Any]:
    """The distances and starts of the `k` windows that are farthest from their nearest neighbour.

    A neighbour starts at least `exclusion` away (default: `window`). The rest is as in `search`.
    """
    kernels, window = kernels_of(backend), checks.whole("window", window, 2)
    k, exclusion = checks.whole("k", k), _exclusion(exclusion, window)

    def run(series: Operand, answers: _Answers) -> Any:
        _check_size(series, MAX_DISCORD_SAMPLES, "discords")
        return answers.of_each(
            lambda row: kernels.discords.discords(row, window, k, exclusion, None)[:2], series
        )

    return _ranking(run, x, "window", window, k, exclusion)


def motifs(
    x: Any, window: int, k: int = 1, exclusion: int | None = None, *, backend: str = "numba"
) -> tuple[Any, Any]:
    """The distances and the `(k, 2)` starts of the closest pairs of windows, earlier start first.

    All starts, within a pair and between pairs, are at least `exclusion` apart (default:
    `window`). The rest is as in `search`.
    """
    kernels, window = kernels_of(backend), checks.whole("window", window, 2)
    k, exclusion = checks.whole("k", k), _exclusion(exclusion, window)

    def run(series: Operand, answers: _Answers) -> Any:
        _check_size(series, MAX_MOTIF_SAMPLES, "motifs")
        pairs = partial(kernels.motifs.motifs, window=window, k=answers.width, exclusion=exclusion)
        return answers.of_each(pairs, series)

    return _ranking(run, x, "window", window, k, exclusion, ("first", "second"))


@dataclass(frozen=True)
class Matcher:
    """Searches `(channel, time)` signals, whole or in parts.

    A result in one part can rule out one in the next, and so make room for a third. Hence a part
    keeps every window up to the `k`-th of those that lie too far apart to share an exclusion zone.
    """

    query: np.ndarray
    k: int
    exclusion: int
    kernels: Kernels

    def best(self, x: np.ndarray) -> Found:
        return self.pick(self.kernels.search.shortlist(x, self.query, self.k, self.exclusion))

    def shortlist(self, part: np.ndarray, first: int) -> Found:
        """`first` is where the part starts. It overlaps the next by all but one query sample."""
        gap = 2 * self.exclusion - 1
        distances, starts = self.kernels.search.shortlist(part, self.query, self.k, gap)
        return distances.copy(), starts + first

    def merge(self, shortlists: list[Found]) -> Found:
        distances, starts = map(np.concatenate, zip(*shortlists, strict=True))
        order = ranked(distances, starts)
        picks = self.kernels.search.spaced(starts[order, None], self.k, 2 * self.exclusion - 1)
        order = order[: picks[-1] + 1] if len(picks) == self.k else order
        return distances[order], starts[order]

    def pick(self, shortlist: Found) -> Found:
        distances, starts = shortlist
        picks = self.kernels.search.spaced(starts[:, None], self.k, self.exclusion)
        return distances[picks], starts[picks]


@dataclass(frozen=True)
class _Answers:
    """A series' results as a row of `width` records, which is how they pass through Dask."""

    width: int
    start_fields: tuple[str, ...]

    @property
    def dtype(self) -> np.dtype:
        return np.dtype([("distance", "f8"), *((field, "i8") for field in self.start_fields)])

    def record(self, found: Found) -> np.ndarray:
        distances, starts = found
        row = np.full(self.width, -1, self.dtype)
        row["distance"] = np.append(distances, np.full(self.width - len(distances), np.nan))
        columns = starts.reshape(-1, len(self.start_fields)).T
        for field, column in zip(self.start_fields, columns, strict=True):
            row[field][: len(column)] = column
        return row

    def of_each(self, find: Callable[[np.ndarray], Found], series: Operand) -> Any:
        def rows(block: np.ndarray) -> np.ndarray:
            return np.stack([self.record(find(row)) for row in block])

        return map_series(rows, series, {"rank": self.width}, self.dtype)

    def split(self, records: Any) -> tuple[Any, Any]:
        if not hasattr(records, "dims"):
            starts = np.stack([records[field] for field in self.start_fields], axis=-1)
            return records["distance"].copy(), starts if starts.shape[-1] > 1 else starts[..., 0]
        distances, starts = self.split(records.data)
        dims = (*records.dims, "member")[: starts.ndim]
        return records.copy(data=distances), type(records)(
            starts, records.coords, dims, records.name
        )


def _ranking(
    run: Callable[[Operand, _Answers], Any],
    x: Any,
    what: str,
    window: int,
    k: int,
    exclusion: int,
    start_fields: tuple[str, ...] = ("start",),
) -> tuple[Any, Any]:
    def checked(series: Any) -> Operand:
        operand = signal("x", series, refuse_infinity=False)
        if window > operand.shape[-1]:
            raise InputError(
                f"{what} is {window:,} samples, but x has only {operand.shape[-1]:,} along its "
                f"last axis (shape {operand.shape}); choose a shorter {what}"
            )
        return operand

    def answers_for(samples: int) -> _Answers:
        most = ((samples - window) // exclusion + 1) // len(start_fields)
        return _Answers(min(k, max(most, 1)), start_fields)

    if (ragged := ragged_series(x)) is not None:
        answers = answers_for(max(np.shape(series)[-1] for series in ragged))
        rows = by_length("x", ragged, lambda group: run(checked(group), answers))
        return answers.split(np.stack(rows))
    series = checked(x)
    answers = answers_for(series.shape[-1])
    records = run(series, answers)
    if len(series.shape) == 1 and not series.is_lazy:
        records = records[: np.count_nonzero(np.asarray(records)[start_fields[0]] >= 0)]
    return answers.split(records)


def _query(query: Any) -> np.ndarray:
    values = signal("query", query).load()
    if values.ndim != 1 or len(values) < 2:
        raise InputError(f"query has shape {values.shape}; pass one series of at least 2 samples")
    if np.isnan(values).any():
        raise InputError("query has a gap (NaN), and so no distance; choose a stretch without one")
    if float(np.abs(values).max()) > LARGEST_SAMPLE:
        raise infinity_error("query")
    return values[None]


def _exclusion(exclusion: Any, window: int) -> int:
    """0 acts as 1, since a window is neither two results nor its own neighbour."""
    return window if exclusion is None else max(checks.whole("exclusion", exclusion, 0, 2**60), 1)


def _check_size(series: Operand, limit: int, call: str) -> None:
    samples, limit = series.shape[-1], int(min(limit, memory_bytes() / _WORKING_BYTES_PER_SAMPLE))
    if samples > limit:
        raise InputError(
            f"x has {samples:,} samples, and the limit for {call} here is {limit:,}; pass a part "
            "of it, or lower its rate with paa"
        )

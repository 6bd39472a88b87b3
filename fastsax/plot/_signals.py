"""Figures of arrays."""

import math
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays import sax as symbolic
from fastsax.arrays.containers import require_time_last, unpacked
from fastsax.base.errors import InputError
from fastsax.plot._axes import axes_or_new, heat_map, legend_beside
from fastsax.plot._look import INK, PALETTE, PATTERN, colours, icon_grid, icon_shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_SYMBOL = 255
_MOST_WRITTEN = 64


def sax(
    x: Any,
    n_segments: int,
    alphabet_size: int,
    *,
    normalize: bool = True,
    breakpoints: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """One series with its frame means, the cuts and its symbols, as `fastsax.sax` finds them."""
    series = _numbers("x", x, (1,), "one series")
    word = symbolic.sax(
        series,
        n_segments,
        alphabet_size,
        normalize=normalize,
        breakpoints=breakpoints,
        backend="numpy",
    )
    series = series.astype(np.float64)
    if normalize and not np.isnan(series).all():
        series = (series - np.nanmean(series)) / (np.nanstd(series) or 1)
    means = symbolic.paa(series, n_segments, backend="numpy")
    borders = np.linspace(0, len(series), n_segments + 1) - 0.5
    cuts = symbolic.cuts_for(alphabet_size, breakpoints)

    ax = axes_or_new(ax, 8, 3)
    ax.hlines(cuts, borders[0], borders[-1], PATTERN, "dashed", linewidth=0.7, label="cuts")
    ax.plot(series, color=PALETTE[3], linewidth=1, label="signal")
    ax.hlines(means, borders[:-1], borders[1:], PALETTE[4], linewidth=2.5, label="PAA", zorder=3)
    middles = (borders[:-1] + borders[1:]) / 2
    for middle, mean, symbol in zip(middles, means, word, strict=True):
        if symbol != _NO_SYMBOL and n_segments <= _MOST_WRITTEN:
            letter = _spell([symbol], alphabet_size)
            ax.annotate(
                letter, (middle, mean), (0, 4), textcoords="offset points", ha="center", color=INK
            )
    ax.set(xlim=borders[[0, -1]], xlabel="sample", ylabel="z-score" if normalize else "value")
    ax.margins(y=0.1)
    return ax


def icon(counts: Any, alphabet_size: int, *, ax: "Axes | None" = None) -> "Axes":
    """One row of `fastsax.icons` or `fastsax.multichannel_icons`; darker is more frequent."""
    values, size = _numbers("counts", counts, (1,), "one icon"), checks.alphabet(alphabet_size)
    length = round(math.log(max(len(values), 1), size))
    if not length or size**length != len(values):
        raise InputError(
            f"counts has {len(values)} entries, which is no power of alphabet_size={size}; give "
            "the size that the icon was counted with"
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("counts holds a negative or missing value; give an icon's counts")
    shades = icon_shades(values.astype(np.float64), size)
    ax = axes_or_new(ax, 3.5, 3.5)
    ax.imshow(shades, heat_map(), vmin=0, vmax=1, interpolation="nearest")
    for at, index in np.ndenumerate(icon_grid(size, len(values))):
        if len(values) <= _MOST_WRITTEN:
            word = _spell(np.unravel_index(index, (size,) * length), size)
            colour = "white" if shades[at] > 0.55 else INK
            ax.text(at[1], at[0], word, color=colour, size="xx-small", ha="center", va="center")
    ax.set(xticks=[], yticks=[])
    return ax


def segments(
    x: Any, segments: Any, *, rate_hz: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """A signal, `(time,)` or `(axes, time)`, over its shaded segments.

    `segments` comes from `fastsax.periodic_segments`, and then the periodic ones are shaded, or
    it is `(k, 2)` bounds such as `fastsax.variable_paa` takes.
    """
    require_time_last("x", x)
    rows = np.atleast_2d(_numbers("x", x, (1, 2), "(time,) or (axes, time)"))
    rate = 1.0 if rate_hz is None else checks.real("rate_hz", rate_hz, positive=True)
    found = np.asarray(segments)
    if {"start", "stop", "period"} <= set(found.dtype.names or ()):
        found = found[found["period"] > 0]
        bounds, periods = np.column_stack([found["start"], found["stop"]]), found["period"]
    else:
        bounds, periods = _numbers("segments", found, (2,), "(k, 2) bounds"), np.empty(0)
    if bounds.shape[1] != 2 or not ((bounds >= 0) & (bounds <= rows.shape[1])).all():
        raise InputError(
            f"segments are not pairs of positions within x's {rows.shape[1]} samples (time is "
            "the last axis); give the signal that they were found in"
        )

    ax = axes_or_new(ax, 8, 3)
    full_height = ax.get_xaxis_transform()
    shades = [f"{PALETTE[3]}40", f"{PALETTE[3]}20"]
    spans = np.column_stack([bounds[:, 0], bounds[:, 1] - bounds[:, 0]]) / rate
    ax.broken_barh(
        spans.tolist(), (0, 1), transform=full_height, facecolors=shades, edgecolor=PATTERN, lw=0.5
    )
    for middle, period in zip(bounds.mean(axis=1) / rate, periods, strict=False):
        if len(periods) <= _MOST_WRITTEN:
            text = f"period {period / rate:.3g}" + " s" * (rate_hz is not None)
            ax.text(middle, 0.98, text, transform=full_height, ha="center", va="top", size="small")
    time = np.arange(rows.shape[1]) / rate
    coloured = zip(rows, colours(len(rows)), strict=True)
    lines = [ax.plot(time, row, color=colour, lw=0.9)[0] for row, colour in coloured]
    if len(rows) > 1:
        legend_beside(ax, lines, [f"axis {number}" for number in range(len(rows))])
    ax.set(xlim=(0, rows.shape[1] / rate), xlabel="sample" if rate_hz is None else "time (s)")
    ax.margins(y=0.15)
    return ax


def matches(
    x: Any, starts: Any, window: int, *, rate_hz: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """One series, with the windows that `search`, `discords` or `motifs` found marked by rank.

    `starts` is the second part of their result. The two windows of a motif share their colour.
    """
    series, window = _numbers("x", x, (1,), "one series"), checks.whole("window", window)
    rate = 1.0 if rate_hz is None else checks.real("rate_hz", rate_hz, positive=True)
    found = np.atleast_1d(starts)
    if found.size and (found.dtype.kind not in "iu" or found.ndim > 2):
        raise InputError(
            f"starts is {found.dtype} of shape {found.shape}; give the second part of the result"
        )
    if ((found < -1) | (found > len(series) - window)).any():
        raise InputError(
            f"starts has windows beyond x's {len(series)} samples; give the series that they were "
            "found in"
        )

    ax, time = axes_or_new(ax, 8, 3), np.arange(len(series)) / rate
    ax.plot(time, series, color=PATTERN, linewidth=0.6)
    full_height = ax.get_xaxis_transform()
    for rank, (row, colour) in enumerate(zip(found, colours(len(found)), strict=True), 1):
        for start in np.atleast_1d(row)[np.atleast_1d(row) >= 0].tolist():
            part = slice(start, start + window)
            ax.axvspan(start / rate, (start + window) / rate, color=colour, alpha=0.15, lw=0)
            ax.plot(time[part], series[part], color=colour, linewidth=1.3)
            if found.size <= _MOST_WRITTEN:
                middle = (start + window / 2) / rate
                ax.text(middle, 0.98, str(rank), transform=full_height, ha="center", va="top")
    ax.set(xlim=(0, len(series) / rate), xlabel="sample" if rate_hz is None else "time (s)")
    ax.margins(y=0.15)
    return ax


def _numbers(name: str, value: Any, axes: tuple[int, ...], wanted: str) -> np.ndarray:
    array = np.asarray(unpacked(name, value, gaps_allowed=True))
    if array.dtype.kind not in "fiu" or array.ndim not in axes or not array.shape[-1]:
        raise InputError(f"{name} is {array.dtype} of shape {array.shape}; give {wanted}")
    return array


def _spell(symbols: Any, alphabet_size: int) -> str:
    if alphabet_size > len(ascii_lowercase):
        return " ".join(str(symbol) for symbol in symbols)
    return "".join(ascii_lowercase[symbol] for symbol in symbols)

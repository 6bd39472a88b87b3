"""Figures of what the jobs found."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.storage import PathLike
from fastsax.plot._axes import axes_or_new, heat_map, legend_beside, literal
from fastsax.plot._look import INK, PATTERN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastsax.evaluation.scores import Evaluation

_COLUMNS = 720
_STRIP_SHARE = 0.8
_HATCHES = {"gap": "/////", "non_wear": "-----"}


def timeline(results: PathLike, recording: str, *, ax: "Axes | None" = None) -> "Axes":
    """One recording's activities, a strip for each day, in the colours of the report.

    `results` is a `Results` or its folder.
    """
    from matplotlib.patches import Patch, Rectangle

    from fastsax.plot._strips import charts, strip_palette
    from fastsax.results.folder import ResultsFolder

    found = ResultsFolder(results).timeline(recording)
    [chart] = charts([found], found.edges[-1] / found.rate_hz, _COLUMNS)
    palette, shown = strip_palette(found.names), np.unique(found.label)
    patterned: dict[str, Any] = {"facecolor": "white", "edgecolor": PATTERN, "linewidth": 0}

    ax = axes_or_new(ax, 9, max(1 + 0.45 * len(chart.strips), 0.6 + 0.25 * len(shown)))
    for row, strip in enumerate(chart.strips):
        top, bottom = row - _STRIP_SHARE / 2, row + _STRIP_SHARE / 2
        behind = Rectangle((0, top), 1, _STRIP_SHARE, hatch=_HATCHES["gap"], zorder=-1)
        ax.add_patch(behind).set(**patterned)
        ax.imshow(palette[strip.pixels()], extent=(0, 1, bottom, top), aspect="auto")
    titles = [literal(f"{strip.title}\n{strip.note}".strip()) for strip in chart.strips]
    ax.set_yticks(range(len(titles)), titles, size="small")
    ax.set_xticks(*zip(*chart.axis, strict=True))
    ax.set(xlim=(0, 1), ylim=(len(titles) - 0.5, -0.5), xlabel=chart.axis_name)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.tick_params(left=False)
    names = [found.names[label] for label in shown]
    handles = [
        Patch(hatch=_HATCHES[name], **patterned) if name in _HATCHES else Patch(color=colour / 255)
        for name, colour in zip(names, palette[shown], strict=True)
    ]
    legend_beside(ax, handles, names)
    return ax


def confusion(evaluation: "Evaluation", *, ax: "Axes | None" = None) -> "Axes":
    """Pieces by label (rows) and verdict (columns), shaded by their share of the row."""
    if not hasattr(evaluation, "confusion"):
        raise InputError(f"{evaluation!r} is no evaluation; give what `fastsax.evaluate` returned")
    counts, names = np.array(evaluation.confusion), list(map(literal, evaluation.activities))
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    ax = axes_or_new(ax, 2.5 + 0.45 * len(names), 2.2 + 0.45 * len(names))
    ax.imshow(shares, heat_map(), vmin=0, vmax=1, interpolation="nearest")
    for row, column in np.argwhere(counts):
        colour = "white" if shares[row, column] > 0.55 else INK
        ax.text(column, row, counts[row, column], c=colour, size="small", ha="center", va="center")
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="verdict", ylabel="label")
    return ax

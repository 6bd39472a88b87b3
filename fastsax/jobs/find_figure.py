"""The figure of the find job."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

MOST_DRAWN = 8
_MOST_CHANNELS = 9
_MARKED, _MATCH = "#b9bec7", "#0072b2"


def draw_matches(
    like: str,
    query: np.ndarray,
    signals: Sequence[np.ndarray],
    rows: Sequence[Mapping[str, Any]],
    channels: Sequence[str],
    rate_hz: float,
) -> bytes:
    """A PNG with a row for each match and a column for each channel, over the marked movement."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    shown, lines = channels[:_MOST_CHANNELS], max(len(signals), 1)
    # Margins in inches, since an automatic layout would take longer than most searches.
    width, height = 2.7 + max(1.7 * len(shown), 5), 1.1 + 0.8 * lines
    margins = {"left": 2.5 / width, "right": 1 - 0.2 / width, "wspace": 0.08}
    margins |= {"bottom": 0.5 / height, "top": 1 - 0.6 / height, "hspace": 0.12}
    figure = Figure((width, height))
    grid = figure.subplots(
        lines,
        len(shown),
        squeeze=False,
        gridspec_kw=margins,
        subplot_kw={"xticks": [], "yticks": []},
    )
    time_s, plain = np.arange(query.shape[1]) / rate_hz, {"parse_math": False, "size": "small"}
    for rank, (axes, signal, row) in enumerate(zip(grid, signals, rows, strict=False), 1):
        for ax, marked, found in zip(axes, _z_scores(query), _z_scores(signal), strict=False):
            ax.plot(time_s, marked, color=_MARKED, linewidth=2.2)
            ax.plot(time_s, found, color=_MATCH, linewidth=0.9)
            ax.margins(x=0)
        name = textwrap.fill(f"{rank}. {row['recording']}", 30, max_lines=3, placeholder="...")
        label = f"{name}\nat {row['start_s']:,.2f} s, distance {row['distance']:.3g}"
        axes[0].set_ylabel(label, rotation=0, ha="right", va="center", **plain)
    for top, bottom, channel in zip(grid[0], grid[-1], shown, strict=True):
        top.set_title(channel, **plain)
        bottom.set_xlabel("time (s)")
        bottom.xaxis.set_major_locator(MaxNLocator(4))
    some = f"; {len(shown)} of {len(channels)} channels" * (len(shown) < len(channels))
    figure.suptitle(
        f"Most like {like} (grey), as z-scores{some}", y=1 - 0.08 / height, parse_math=False
    )
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The table has the name in full.
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def _z_scores(signal: np.ndarray) -> np.ndarray:
    centred = signal - signal.mean(axis=1, keepdims=True, dtype=np.float64)
    deviation = centred.std(axis=1, keepdims=True)
    return centred / np.where(deviation > 0, deviation, 1)

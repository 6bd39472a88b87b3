"""The colours and layouts that the figures and the report share."""

import math
from collections.abc import Sequence

import numpy as np

# Okabe and Ito's seven. Each further one is the furthest from those before it, for normal sight
# and for all three kinds of dichromacy.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#56b4e9", "#d55e00", "#f0e442", "#cc79a7"),
    *("#552200", "#443355", "#aaee99", "#223399", "#776633", "#9988ff", "#88aa55"),
    *("#883344", "#550066", "#995577", "#ddbb55", "#ffccff", "#aa2288", "#9911ff", "#000000"),
    *("#9911cc", "#aa1100", "#dd11bb", "#000077", "#9955ff", "#ee7788", "#220033"),
    *("#442222", "#00ffbb", "#eeff11", "#aaaacc", "#0000ff", "#222233", "#999933"),
)
UNCLASSIFIED = "#d4d4d4"
PATTERN = "#6b7280"
"""Gaps are hatched in this and non-wear is striped, so that neither looks like an activity."""
UNRECORDED = "#f3f4f6"
INK = "#1c2430"
SLEEP, SLEEP_WINDOW = "#4b3f8f", "#d9d3f0"
INTENSITIES = ("#9aa3b0", "#566070", INK, "#c8102e")
"""Below the first cut point, light, moderate and vigorous."""
_EVERYDAY = {
    "lying": "#c9b99b",
    "sedentary": "#e9ddc0",
    "stationary": "#bfdcec",
    "standing": "#56b4e9",
    "walking": "#0072b2",
    "running": "#d55e00",
    "cycling": "#009e73",
    "other": "#cc79a7",
}
HEAT = ("#ffffff", "#9cc3e0", "#0072b2", "#0b2545")


def colours(count: int) -> list[str]:
    return [PALETTE[number % len(PALETTE)] for number in range(count)]


def activity_colours(activities: Sequence[str]) -> list[str]:
    """By an activity's place in the model's list. The ready model's are paler the calmer."""
    if {"stationary", "other"} <= set(activities) <= set(_EVERYDAY):
        return [_EVERYDAY[name] for name in activities]
    return colours(len(activities))


def rgb(colour: str) -> np.ndarray:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


def heat(share: np.ndarray) -> np.ndarray:
    """uint8 RGB for values from 0 to 1."""
    stops, channels = np.linspace(0, 1, len(HEAT)), np.transpose([rgb(each) for each in HEAT])
    return np.stack([np.interp(share, stops, c) for c in channels], -1).round().astype(np.uint8)


def icon_grid(alphabet_size: int, cells: int) -> np.ndarray:
    """Which count lies where in an icon.

    Where the symbols fill a square, each symbol of a word picks one part of the square left by
    the symbols before it (Kumar et al., 2005). Otherwise the first half picks the row.
    """
    length, side = round(math.log(cells, alphabet_size)), math.isqrt(alphabet_size)
    if side**2 != alphabet_size:
        return np.arange(cells).reshape(alphabet_size ** (length // 2), -1)
    rows_then_columns = [*range(0, 2 * length, 2), *range(1, 2 * length, 2)]
    grid = np.arange(cells).reshape((side,) * 2 * length).transpose(rows_then_columns)
    return grid.reshape(side**length, -1)


def icon_shades(counts: np.ndarray, alphabet_size: int) -> np.ndarray:
    """From 0 to 1. The root keeps rare words visible beside the runs of one symbol."""
    return np.sqrt(counts[icon_grid(alphabet_size, len(counts))] / (counts.max() or 1))

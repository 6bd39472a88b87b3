"""The passes over every sample that putting a recording on a uniform grid takes.

Times are finite float64, values float32. A time's position is `(time - origin) * scale`.
"""

import numpy as np

__all__ = ["extremes", "interpolate", "is_on_grid", "step_range"]


def step_range(time: np.ndarray) -> tuple[float, float]:
    """The shortest and the longest step; of none, infinity and its negative."""
    steps = np.diff(time)
    return float(steps.min(initial=np.inf)), float(steps.max(initial=-np.inf))


def extremes(values: np.ndarray) -> tuple[float, bool]:
    """Of three rows: the largest size, NaN aside, and whether all three are 0 anywhere."""
    low, high = (extreme.reduce(values, None, initial=0) for extreme in (np.fmin, np.fmax))
    x, y, z = values
    return float(max(high, -low)), bool(((x == 0) & (y == 0) & (z == 0)).any())


def is_on_grid(time: np.ndarray, origin: float, scale: float, first: int, slack: float) -> bool:
    """Whether the positions are `first`, `first + 1` and so on, give or take `slack`."""
    off_grid = (time - origin) * scale - np.arange(first, first + len(time), dtype=float)
    return bool(off_grid.max(initial=0) <= slack and off_grid.min(initial=0) >= -slack)


def interpolate(
    time: np.ndarray, origin: float, scale: float, values: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """`(channel, stop - start)`: straight lines between the samples, at whole positions.

    Positions increase, and the first is at or before `start`. After the last, its sample holds.
    """
    grid, rows = np.arange(start, stop, dtype=float), np.arange(len(time), dtype=float)
    row = np.interp(grid, (time - origin) * scale, rows)
    left = row.astype(np.intp)
    weight = (row - left).astype(np.float32)
    low, signal = values.take(left, axis=1), values.take(left + (weight > 0), axis=1)
    signal -= low
    signal *= weight
    signal += low
    return signal

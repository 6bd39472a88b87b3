"""The pace at which a device sampled, from stamps with jitter, bursts, gaps and lost rows."""

from typing import NamedTuple

import numpy as np

USUAL_HZ = (10, 12.5, 20, 25, 30, 32, 40, 50, 51.2, 52, 60, 62.5, 64, 80, 100, 104, 128, 200, 400)
_CLOCK_TICKS_US = np.array([10_000, 15_625, 100_000])
"""Stamps with two decimals, Windows's clock, and stamps with one decimal."""
_BEAT_ROWS = 32


class Pace(NamedTuple):
    step_us: float
    many_lost: bool = False
    """So many rows are lost that their mean step is not the device's."""


def typical_step_us(time_us: np.ndarray, rounding: float = 1000.0) -> float:
    return pace(time_us, rounding).step_us


def pace(time_us: np.ndarray, rounding: float = 1000.0) -> Pace:
    """The time per sample, gaps and lost rows aside; 0 if the stamps do not advance.

    `rounding` is how far apart two equal steps may look once the stamps were rounded. It is 0
    for stamps in an unknown unit.
    """
    steps = np.diff(time_us)
    if np.count_nonzero(steps < 0) > len(steps) / 5:
        steps = np.diff(np.sort(time_us))
    moves = np.flatnonzero(steps)
    rows = np.diff(moves, prepend=-1)  # that share the stamp before each move
    steps = steps[moves]
    if len(rows) > 1 and rows[0] < rows[1]:
        rows, steps = rows[1:], steps[1:]
    forward = steps > 0
    if not forward.any():
        return Pace(0.0)
    median = float(np.median(steps[forward]))
    packet = float(np.median(rows))
    near = np.abs(steps - median) <= median / 4
    second = max(1000 * rounding or 1000 * median, 5 * median)
    if near.mean() >= 0.75 and steps[near].sum() >= steps[forward & (steps <= second)].sum() / 2:
        longest = max(1.5 * median, median + 1.01 * rounding)
        usual = forward & (steps <= longest)
    elif (
        rounding
        and np.mean(rows == packet) >= 0.98
        and (step_us := _common_step_us(steps[forward]))
    ):
        return Pace(step_us / packet, many_lost=True)
    else:  # jitter or bursts: frequent pauses are part of the pace
        pause = float(np.quantile(steps[forward], 0.99, method="lower"))
        usual = np.abs(steps) <= max(3.25 * median, min(1.5 * pause, second))
    if steps[usual].sum() <= 0:
        return Pace(median)
    step_us = float(steps[usual].sum() / rows[usual].sum())
    if rounding and (beat := beat_us(time_us)) and abs(beat / step_us - 1) > 0.02:
        return Pace(beat, many_lost=True)
    return Pace(step_us)


def beat_us(time_us: np.ndarray) -> float:
    """The steady step that jittered stamps scatter around although rows are lost; or else 0.

    Single steps no longer tell, but a run of stamps still keeps in phase with the device.
    """
    steps_us = np.diff(time_us[: 32 * _BEAT_ROWS + 1])
    if len(steps_us) < 4 * _BEAT_ROWS or (median_us := np.median(steps_us)) < 4000:
        return 0.0
    if np.mean(steps_us < 0.25 * median_us) > 0.02 or np.mean(steps_us > 1.5 * median_us) < 0.01:
        return 0.0  # bursts, or nothing lost
    runs_us = steps_us[: len(steps_us) // _BEAT_ROWS * _BEAT_ROWS].reshape(-1, _BEAT_ROWS)
    tried_us = median_us * np.geomspace(0.65, 1.05, 120)
    turns = 2 * np.pi * runs_us.cumsum(axis=1) / tried_us[:, None, None]
    in_phase = np.hypot(np.cos(turns).mean(axis=2), np.sin(turns).mean(axis=2)).mean(axis=1)
    if not 0.4 < in_phase.max() < 0.97:  # chance gives 0.15, and the ticks of a coarse clock 1
        return 0.0
    rough_us = tried_us[in_phase.argmax()]
    short_us = steps_us[steps_us < 6.5 * rough_us]
    step_us = float(short_us.sum() / beats_in(short_us, rough_us))
    falls_behind = np.ptp(np.cumsum(short_us - short_us.mean())) > 3 * step_us
    return step_us if falls_behind else 0.0


def beats_in(steps_us: np.ndarray, step_us: float) -> int:
    """How many samples the steps span. Within a run, late and early stamps cancel out."""
    runs_us = np.add.reduceat(steps_us, np.arange(0, len(steps_us), _BEAT_ROWS))
    return int(np.rint(runs_us / step_us).sum())


def whole_steps(steps_us: np.ndarray, step_us: float) -> np.ndarray | None:
    """How many samples each step spans, if nearly all of them span a whole number."""
    spans = steps_us / step_us
    whole = np.rint(spans)
    fits = (np.abs(spans - whole) <= 0.21) & (whole > 0)
    return np.where(fits, whole, 1) if np.count_nonzero(fits) >= 0.97 * len(fits) else None


def _common_step_us(steps_us: np.ndarray) -> float:
    """The step that all the short ones are multiples of, as when rows are lost; or else 0."""
    if len(steps_us) < 20:
        return 0.0
    shortest = np.median(steps_us[steps_us <= 1.45 * np.quantile(steps_us, 0.1)])
    if shortest < 4000 and not (steps_us % 1000).any():  # rounding would look the same
        return 0.0
    short = steps_us[steps_us < 6.5 * shortest]
    spans = whole_steps(short, shortest)
    if spans is None or not 0.25 <= np.mean(spans == 1) <= 0.9:
        return 0.0
    if len(short) < 0.8 * len(steps_us) or short.sum() < steps_us[steps_us <= 1e6].sum() / 2:
        return 0.0  # bursts
    step_us = float(short.sum() / spans.sum())
    return 0.0 if _is_coarse_clock(short[:500], step_us) else step_us


def _is_coarse_clock(steps_us: np.ndarray, tick_us: float) -> bool:
    """A steady device under a coarse clock also skips ticks, but never falls behind its pace."""
    behind_us = np.cumsum(steps_us - steps_us.mean())
    return bool(
        np.abs(_CLOCK_TICKS_US / tick_us - 1).min() < 0.005
        and np.abs(np.array(USUAL_HZ) * steps_us.mean() / 1e6 - 1).min() < 0.02
        and np.ptp(behind_us) < 3 * tick_us
    )

"""A first look at a recording, without labels: when its wearer walks, and where the sensor is."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.channels import PLACES
from fastsax.base.formats import Arrays
from fastsax.methods.everyday.features import STEP, sum_frames
from fastsax.methods.everyday.network import Network
from fastsax.methods.pieces import Track
from fastsax_kernels import Kernels
from fastsax_kernels.rules.everyday import RATE_HZ, WINDOW

MOVEMENTS = ("walking", "running", "cycling", "neither")
SCOUT_CLASSES = tuple(f"{place} {movement}" for place in PLACES for movement in MOVEMENTS)
FULL = 127
"""Stands for 1 in a survey, whose whole numbers are small and add up exactly."""

_CLOSE_LOOK_S = 2 * 3600
"""Longer recordings have evidence to spare, so their windows need not overlap."""
_STILL_G = 0.03
_SURE = 0.8
# A runner leans, and so tells upright less well.
_WORTH_FOR_UPRIGHT = {"walking": 1.0, "running": 0.25}
_FEWEST_VOTES_S = 4.0
_LEAST_MAJORITY = 0.6


def survey(track: Track, start: int, stop: int, scout: Network | None, kernels: Kernels) -> Arrays:
    """For each window the direction of gravity and how surely it is gait; and votes for places."""
    step = STEP if track.samples <= _CLOSE_LOOK_S * RATE_HZ else WINDOW
    first = -(-start // step) * step
    starts = np.arange(0, min(stop, track.samples - WINDOW + 1) - first, step)
    direction, gait = np.zeros((len(starts), 3), np.int8), np.zeros(len(starts), np.int8)
    votes = np.zeros(len(PLACES), np.int64)
    if len(starts) and scout is not None:
        x = track.read(first, first + int(starts[-1]) + WINDOW)
        with np.errstate(all="ignore"):  # Gaps and corrupt samples are left out.
            mean, square = (_window_means(each, starts) for each in (x, x * x))
            direction[:] = np.rint(FULL * _finite(mean / np.sqrt(sum(mean**2)))).T
            moving = np.flatnonzero(sum(square - mean**2) > _STILL_G**2)
            statistics = kernels.everyday.body_statistics(x, starts[moving])
            chances = np.zeros((len(SCOUT_CLASSES), len(moving)), np.float32)
            chances[scout.classes] = _finite(scout.probabilities(statistics, kernels))
        chances = chances.reshape(len(PLACES), len(MOVEMENTS), -1)
        of_movement = dict(zip(MOVEMENTS, sum(chances), strict=True))
        worth = sum(_sure(of_movement[name]) * w for name, w in _WORTH_FOR_UPRIGHT.items())
        gait[moving] = np.rint(FULL * worth)
        telling = sum(chances[:, :-1].swapaxes(0, 1)) * _sure(1 - of_movement["neither"])
        votes = np.rint(FULL * telling).astype(np.int64).sum(axis=1) * step
    return {"step": np.array(step), "direction": direction, "gait": gait, "votes": votes}


def merge_surveys(consecutive: Sequence[Arrays]) -> Arrays:
    joined = {key: np.concatenate([s[key] for s in consecutive]) for key in ("direction", "gait")}
    votes = np.sum([each["votes"] for each in consecutive], axis=0)
    return joined | {"step": consecutive[0]["step"], "votes": votes}


def elected_place(votes: np.ndarray) -> str | None:
    if (
        votes.sum() < _FEWEST_VOTES_S * RATE_HZ * FULL
        or votes.max() < _LEAST_MAJORITY * votes.sum()
    ):
        return None
    return PLACES[int(votes.argmax())]


def _window_means(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    sums = sum_frames(x, STEP)
    return sum(sums[:, starts // STEP + at] for at in range(WINDOW // STEP)) / np.float32(WINDOW)


def _sure(chance: np.ndarray) -> np.ndarray:
    return np.maximum(chance - _SURE, 0) / (1 - _SURE)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0)

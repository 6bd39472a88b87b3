"""A first look at a recording, without labels: when its wearer walks, and where the sensor is."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from fastsax.base.channels import PLACES
from fastsax.base.formats import Arrays
from fastsax.methods.everyday.features import STEP, sum_frames
from fastsax.methods.everyday.network import Network
from fastsax.methods.pieces import Track
from fastsax_kernels import Kernels
from fastsax_kernels.rules.everyday import RATE_HZ, WINDOW

SCOUT, LOCATOR = "scout", "locator"
"""Two networks: one tells `SCOUT_CLASSES` apart at any place, and one the places of a gait."""
SCOUT_CLASSES = ("walking", "running", "pedalling", "neither")
"""Pedalling is cycling as a thigh feels it."""
FULL = 127
"""Stands for 1 in a survey, whose whole numbers are small and add up exactly."""

_CLOSE_LOOK_S = 2 * 3600
"""Longer recordings have evidence to spare, so their windows need not overlap."""
_STILL_G = 0.03
_SURE = 0.8
_WORTH_OF_RUNNING = 0.25
"""Beside walking. A runner leans, and shakes all over much alike."""
_WORTH_OF_PEDALLING = 0.05
"""Alone it takes well over a minute, since a hand can circle much as a thigh does."""
_FEWEST_VOTES_S = 4.0
_LEAST_LEAD = 0.05
"""Of the winning place over the next, as a share of all votes."""
_STRAY_S_AN_HOUR, _MOST_STRAY_S = 2.0, 30.0
"""A restless night casts some votes too, and the lead has to be more than those."""


def survey(track: Track, start: int, stop: int, networks: Arrays, kernels: Kernels) -> Arrays:
    """For each window the direction of gravity and how surely it is gait; and votes for places."""
    step = STEP if track.samples <= _CLOSE_LOOK_S * RATE_HZ else WINDOW
    first = -(-start // step) * step
    starts = np.arange(0, min(stop, track.samples - WINDOW + 1) - first, step)
    direction, gait = np.zeros((len(starts), 3), np.int8), np.zeros(len(starts), np.int8)
    votes = np.zeros(len(PLACES), np.int64)
    if len(starts) and networks:
        x = track.read(first, first + int(starts[-1]) + WINDOW)
        with np.errstate(all="ignore"):  # Gaps and corrupt samples are left out.
            mean, square = (_window_means(each, starts) for each in (x, x * x))
            direction[:] = np.rint(FULL * _finite(mean / np.sqrt(sum(mean**2)))).T
            moving = np.flatnonzero(sum(square - mean**2) > _STILL_G**2)
            statistics = kernels.everyday.body_statistics(x, starts[moving])
            chances = Network.stored_in(networks, SCOUT).probabilities(statistics, kernels)
            walking, running, pedalling, _ = _sure(_finite(chances))
        worth = walking + _WORTH_OF_RUNNING * running
        gait[moving] = np.rint(FULL * worth)
        of_gait = np.compress(worth > 0, statistics, axis=1)
        places = Network.stored_in(networks, LOCATOR).probabilities(of_gait, kernels)
        votes += _tally(places * worth[worth > 0]) * step
        votes[PLACES.index("thigh")] += _tally(_WORTH_OF_PEDALLING * pedalling) * step
    return {"step": np.array(step), "direction": direction, "gait": gait, "votes": votes}


def merge_surveys(consecutive: Sequence[Arrays]) -> Arrays:
    joined = {key: np.concatenate([s[key] for s in consecutive]) for key in ("direction", "gait")}
    votes = np.sum([each["votes"] for each in consecutive], axis=0)
    return joined | {"step": consecutive[0]["step"], "votes": votes}


def elected_place(votes: np.ndarray, hours: float) -> str | None:
    seconds = np.sort(votes) / (RATE_HZ * FULL)
    least_lead = max(_LEAST_LEAD * seconds.sum(), min(_STRAY_S_AN_HOUR * hours, _MOST_STRAY_S))
    if seconds.sum() < _FEWEST_VOTES_S or seconds[-1] - seconds[-2] < least_lead:
        return None
    return PLACES[int(votes.argmax())]


def scouts_in(parameters: Arrays) -> Arrays:
    return {key: a for key, a in parameters.items() if key.partition("/")[0] in (SCOUT, LOCATOR)}


def _tally(shares: np.ndarray) -> np.ndarray:
    return np.rint(FULL * shares).astype(np.int64).sum(axis=-1)


def _window_means(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    sums = sum_frames(x, STEP)
    return reduce(np.add, (sums[:, starts // STEP + at] for at in range(WINDOW // STEP))) / WINDOW


def _sure(chance: np.ndarray) -> np.ndarray:
    return np.maximum(chance - _SURE, 0) / (1 - _SURE)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0)

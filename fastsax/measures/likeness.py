"""Whether a recording's sensors sit and scale as those of the training data did."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.channels import quantity, sensor_of
from fastsax.base.columns import Column, share
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure
from fastsax.measures.frames import Frames
from fastsax_kernels.rules.quality import STEPS_PER_UNIT

_GRID = 4  # a direction is rounded to multiples of 1 / _GRID
_CELLS = (2 * _GRID + 1,) * 3
_MOVING_G = 0.05
_FEWEST_MOVING_FRAMES = 2
_WEAKEST_GRAVITY_G = 0.01
_NEAR_DEGREES = 45
_FAMILIAR_SHARE = 0.005
GRAVITY_ALONE = {"count": np.ones(3), "squares": np.full(3, 1 / 3)}
"""The profile for a method that takes any accelerometer any way up: about 1 g."""
_COLUMNS = {
    "unfamiliar_share": share(
        "Time with movement in which gravity points over 45 degrees away from where it did "
        "in the training data."
    ),
    "acc_scale": Column("number", "Root mean square acceleration over that in training."),
    "gyro_scale": Column("number", "Root mean square rotation over that in training."),
}


class Likeness(Measure):
    columns = {"quality": _COLUMNS}

    def conclude(self, whole: None, found: Findings) -> None:
        if "squares" not in found.training:
            return
        profile = profile_of(found.frames, self.channels, found.non_wear.relabelled(NONE, 0))
        figures = {
            f"{kind}_scale": scale_ratio(profile, found.training, self.channels, kind)
            for kind in ("acc", "gyro")
        }
        if self.entry.gravity_included and "directions" in found.training:
            figures["unfamiliar_share"] = unfamiliar_share(profile, found.training)
        found.quality |= {name: value for name, value in figures.items() if value is not None}


def _sensors(channels: Sequence[str], *kinds: str) -> list[str]:
    return list(dict.fromkeys(sensor_of(name) for name in channels if quantity(name) in kinds))


def profile_of(frames: Frames, channels: Sequence[str], wanted: Runs) -> Arrays:
    """Sums that add up over recordings. Directions count the frames where `wanted` has a label."""
    edges = frames.frame_edges
    chosen = wanted.at((edges[:-1] + edges[1:]) // 2) != NONE
    accelerometers = _sensors(channels, "acc")
    directions = np.zeros((len(accelerometers), 2, np.prod(_CELLS)), np.int64)
    for counts, name in zip(directions, accelerometers, strict=True):
        if (rows := frames.rows_of(name)) is not None:
            counts[:] = _count_directions(frames.mean_g[rows], frames.std_g[rows], chosen)
    count, squares = frames.totals[:, : len(channels)].astype(np.float64)
    return {"directions": directions, "count": count, "squares": squares / STEPS_PER_UNIT**2}


def unfamiliar_share(recording: Arrays, training: Arrays) -> float | None:
    """The share of frames in which gravity points where it hardly ever did in training.

    Frames with movement are compared where both sides have some: people lie in all directions,
    but walk in one. The answer is that of the worst accelerometer.
    """
    shares = []
    for ours, theirs in zip(recording["directions"], training["directions"], strict=True):
        moving = min(ours[1].sum(), theirs[1].sum()) >= _FEWEST_MOVING_FRAMES
        ours, theirs = (both[1] if moving else both.sum(axis=0) for both in (ours, theirs))
        if ours.any() and theirs.any():
            here, there = np.flatnonzero(ours), np.flatnonzero(theirs)
            near = _direction(here).T @ _direction(there) >= np.cos(np.radians(_NEAR_DEGREES))
            unfamiliar = near @ theirs[there] < _FAMILIAR_SHARE * theirs.sum()
            shares.append(float(ours[here] @ unfamiliar / ours.sum()))
    return max(shares, default=None)


def scale_ratio(
    recording: Arrays, training: Arrays, channels: Sequence[str], kind: str
) -> float | None:
    """The root mean square over that in training, for the sensor of this kind where it is most."""
    ratios = []
    for sensor in _sensors(channels, kind):
        rows = np.array([sensor_of(name) == sensor for name in channels])
        # One axis alone says more about posture than about scale.
        if rows.sum() == 3 and recording["count"][rows].all() and training["squares"][rows].any():
            ours, theirs = (
                each["squares"][rows].sum() / each["count"][rows].sum()
                for each in (recording, training)
            )
            ratios.append(float(np.sqrt(ours / theirs)))
    return max(ratios, default=None)


def _count_directions(mean_g: np.ndarray, std_g: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """`(calm or moving, cell)`."""
    size = np.linalg.norm(mean_g, axis=0)
    frames = frames & (size > _WEAKEST_GRAVITY_G)
    rounded = np.rint(_GRID * mean_g[:, frames] / size[frames]).astype(np.int64)
    moving = (std_g[:, frames] >= _MOVING_G).any(axis=0)
    cell = np.ravel_multi_index((moving, *(rounded + _GRID)), (2, *_CELLS))
    return np.bincount(cell, minlength=2 * np.prod(_CELLS)).reshape(2, -1)


def _direction(cells: np.ndarray) -> np.ndarray:
    vectors = np.array(np.unravel_index(cells, _CELLS)) - _GRID
    return vectors / np.linalg.norm(vectors, axis=0)

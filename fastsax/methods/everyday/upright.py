"""Upright: the direction of gravity while the wearer walks, for each time the sensor was put on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.everyday.scout import FULL
from fastsax_kernels.rules.everyday import RATE_HZ, WINDOW

NO_UPRIGHT: Arrays = {"since": np.zeros(1, np.int64), "upright": np.zeros((1, 3), np.float32)}

_SAME_WAY = np.cos(np.radians(40))
"""Stairs and slopes tilt a thigh by less."""
_FEWEST_S = 2.0
"""Of gait, to know upright at all."""
_NEW_WAY_S = 15.0
"""Of gait in a row, to believe that the sensor was put on anew."""
_INTERLUDE_S = 60.0
"""With less, a way between two that are alike was some other movement."""
_RENEWED_S = 1800.0
"""Upright is taken afresh from this much gait, which follows a sensor that slips."""
_TYPICAL = np.cos(np.radians(15))
_UPSIDE_DOWN = np.cos(np.radians(120))
_MOST_POSTURES = 256


def find_upright(survey: Arrays) -> Arrays:
    """From the sample `since[i]` on it is `upright[i]`: a unit vector, or 0 if nobody walked."""
    step, direction = int(survey["step"]), survey["direction"]
    rows = np.flatnonzero(survey["gait"])
    seconds = survey["gait"][rows] * np.float32(step / RATE_HZ / FULL)
    if seconds.sum() < _FEWEST_S:
        return NO_UPRIGHT
    pulls = _unit(direction[rows])
    pulls *= seconds[:, None]
    since, upright, before = [], [], None
    for way in _ways(pulls):
        spells = np.array_split(way, max(int(seconds[way].sum() // _RENEWED_S), 1))
        since += [rows[spell[0]] for spell in spells]
        upright += [_typical(pulls[spell]) for spell in spells]
        if before is not None:
            first = -len(spells)
            since[first] = _turning_row(direction, before, rows[way], *upright[first - 1 :][:2])
        before = rows[way]
    starts = np.array(since) * step + (WINDOW - step) // 2
    return {"since": np.append(0, starts[1:]), "upright": np.array(upright, np.float32)}


@dataclass
class _Run:
    """Rows of gait that point alike, and the sum of their pulls, whose length is in seconds."""

    spans: list[tuple[int, int]]
    pull: np.ndarray

    @property
    def seconds(self) -> float:
        return float(np.linalg.norm(self.pull))

    def add_to(self, runs: "list[_Run]") -> None:
        if not runs or not _alike(runs[-1].pull, self.pull):
            runs.append(self)
            return
        last, (start, stop) = runs[-1], self.spans[0]
        if last.spans[-1][1] == start:
            start = last.spans.pop()[0]
        last.spans += [(start, stop), *self.spans[1:]]
        last.pull = last.pull + self.pull


def _ways(pulls: np.ndarray) -> list[np.ndarray]:
    """The rows of gait for each way that the sensor sat. Strays belong to none."""
    along = _unit(pulls)
    is_edge = np.ones(len(pulls) + 1, bool)
    is_edge[1:-1] = np.einsum("ij,ij->i", along[1:], along[:-1]) < _SAME_WAY
    is_edge[::3] = True  # Windows that overlap a turn pass from one way to the other by degrees.
    edges = np.flatnonzero(is_edge)
    runs: list[_Run] = []
    for span, pull in zip(
        pairwise(map(int, edges)), np.add.reduceat(pulls, edges[:-1]), strict=True
    ):
        _Run([span], pull.astype(float)).add_to(runs)
    ways: list[_Run] = []
    believed = [run for run in runs if run.seconds >= _NEW_WAY_S]
    for run in believed or [max(runs, key=lambda run: run.seconds)]:
        is_back = len(ways) > 1 and _alike(ways[-2].pull, run.pull)
        if is_back and ways[-1].seconds < _INTERLUDE_S and not _alike(ways[-1].pull, run.pull):
            ways.pop()
        run.add_to(ways)
    return [np.concatenate([np.arange(*span) for span in way.spans]) for way in ways]


def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    return a @ b >= _SAME_WAY * ((a @ a) * (b @ b)) ** 0.5


def _typical(pulls: np.ndarray) -> np.ndarray:
    """The mean direction, moved towards the commonest, which is level walking."""
    along, centre = _unit(pulls), _unit(pulls.sum(axis=0))
    for _ in range(3):
        centre = _unit(np.exp((along @ centre - 1) / (1 - _TYPICAL)) @ pulls)
    return centre


def _turning_row(
    direction: np.ndarray, before: np.ndarray, after: np.ndarray, old: np.ndarray, new: np.ndarray
) -> int:
    """When the sensor was turned, between the last gait of one way and the first of the next.

    It is where the postures on each side best fit those seen that way, and the direction jumps.
    """
    between = direction[before[-1] : after[0] + 1]
    cells, cell = np.unique((between >> 3).astype(np.int32) @ [1, 32, 1024], return_inverse=True)
    postures = np.zeros((len(cells), 3), np.int8)
    postures[cell] = between
    old_fit = _log_fit(_unit(postures), direction[before[0] : before[-1] + 1], old)
    new_fit = _log_fit(_unit(postures), direction[after[0] : after[-1] + 1], new)
    lead = np.cumsum(((old_fit - new_fit) * postures.any(axis=1))[cell])[:-1]
    jump = np.linalg.norm(np.diff(between.astype(np.float32), axis=0), axis=1) / FULL
    return int(before[-1] + 1 + (lead + jump).argmax())


def _log_fit(postures: np.ndarray, seen: np.ndarray, upright: np.ndarray) -> np.ndarray:
    seen = _unit(seen[:: -(-len(seen) // _MOST_POSTURES)])
    familiar = np.exp((postures @ seen.T - 1) / (1 - _TYPICAL)).mean(axis=1)
    return np.log(familiar + np.where(postures @ upright > _UPSIDE_DOWN, 0.01, 0.001))


def _unit(vectors: np.ndarray) -> np.ndarray:
    vectors = vectors.astype(np.float32)
    vectors /= np.sqrt(np.einsum("...i,...i->...", vectors, vectors)).clip(1e-12)[..., None]
    return vectors

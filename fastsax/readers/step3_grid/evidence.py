"""What a sensor's values show of its unit, in its own file and in others of the same device."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.spellings.units import DEG_S, G_64, M_S2, MILLI_G, RAD_S, G, Unit
from fastsax.readers.step3_grid.stream import Block, Stream

TURNING = "that matches how the direction of gravity turns"
_FASTEST_TURN_RAD_S = 40.0  # gyroscopes saturate at 2,000 deg/s, which is 35 rad/s
_WITNESSES = 16


@dataclass(frozen=True)
class Clue:
    """What the first rows of one sensor show, in the file's own numbers."""

    kind: str
    unit: Unit | None = None
    why: str = ""
    pull: np.ndarray = field(default_factory=lambda: np.empty(0))
    """For each second, how strong the part of the acceleration is that could be gravity."""
    length: float = np.nan
    """The acceleration's mean length. With gravity it is about 1 g or more, whatever the motion."""
    raw_counts: bool = False
    hint: Unit | None = None
    """Too weak to go by, but enough to let a flag beat the stated unit."""
    borrowed: bool = False
    """The unit is what the device shows elsewhere."""

    def shows_gravity(self, unit: Unit) -> bool:
        return len(self.pull) > 1 and _is_gravity(self.pull * unit.factor)

    def may_have_gravity(self, unit: Unit) -> bool:
        return bool(0.8 < self.length * unit.factor < 5)


@dataclass(frozen=True)
class Kin:
    """The files of one source and device. A clip that leaves a doubt asks some of the others."""

    witnesses: Sequence[Callable[[], list[Clue]]] = field(default=(), compare=False)
    key: uuid.UUID = field(default_factory=uuid.uuid4)
    """By which each worker asks them only once."""

    @classmethod
    def among(cls, files: Sequence[Callable[[], list[Clue]]]) -> "Kin":
        picks = np.linspace(0, len(files) - 1, min(len(files), _WITNESSES))
        return cls([files[round(pick)] for pick in picks])

    def clues(self) -> list[Clue]:
        return _heard(self) if self.witnesses else []


@lru_cache(maxsize=16)
def _heard(kin: Kin) -> list[Clue]:
    clues = []
    for witness in kin.witnesses:
        with suppress(InputError):  # its own reading says what is wrong with it
            clues += witness()
    return clues


def clues_in(stream: Stream, first: Block, rate_hz: float) -> list[Clue]:
    """One for each sensor."""
    values = first.values.astype(float).reshape(len(stream.sensors), 3, -1)
    values[~np.isfinite(values)] = np.nan
    places = {(sensor.place, sensor.kind): i for i, sensor in enumerate(stream.sensors)}
    clues = []
    for sensor, own in zip(stream.sensors, values, strict=True):
        if sensor.measures == "mag":
            clues.append(Clue(sensor.kind))
        elif sensor.measures == "gyro":
            down = places.get((sensor.place, "acc"), places.get((sensor.place, "gravity")))
            acc = None if down is None else values[down]
            unit, why = _gyro_unit(own, acc, first.time_us, rate_hz)
            hint = None if unit or acc is None else _gyro_hint(own, acc)
            clues.append(Clue(sensor.kind, unit, why, raw_counts=_raw_counts(own), hint=hint))
        else:
            alone = sensor.kind == "linear" and (sensor.place, "gravity") not in places
            if sensor.kind == "linear" and not alone:
                own = own + values[places[sensor.place, "gravity"]]
            own = own[:, ~np.isnan(own).any(axis=0) & own.any(axis=0)]
            pull, length = _steady_pull(own, rate_hz), _mean_length(own)
            unit = _acc_unit(own, pull, rate_hz) or _unit_at_rest(own, length, rate_hz)
            # A gravity-free sensor with an offset of 1 m/s^2 must not pass for one in g.
            unit = None if unit == G and alone else unit
            why = "at rest it comes to 1 g"
            clues.append(Clue(sensor.kind, unit, why, pull, length, _raw_counts(own)))
    return clues


def _raw_counts(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(not (known % 1).any() and np.abs(known).max(initial=0) > 20)


def _mean_length(acc: np.ndarray) -> float:
    """Less what the largest hundredth adds, which may be placeholders such as -9999."""
    if not acc.shape[1]:
        return np.nan
    length = np.linalg.norm(acc, axis=0)
    return float(np.minimum(length, np.quantile(length, 0.99, method="lower")).mean())


def _seconds(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """`(axis, second, row)`."""
    rows = min(max(round(rate_hz), 8), acc.shape[1])
    return acc[:, : acc.shape[1] // rows * rows].reshape(3, -1, rows)


def _steady_pull(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """The length of each second's mean vector, since motion averages out of it and gravity stays.

    On a limb that swings round, gravity averages out too, but the length hardly changes.
    """
    if not acc.shape[1]:
        return np.empty(0)
    seconds = _seconds(acc, rate_hz)
    length = np.linalg.norm(seconds, axis=0)
    usual = length.mean(axis=1)
    mean = np.linalg.norm(seconds.mean(axis=2), axis=0)
    pull = np.where(length.std(axis=1) < 0.2 * usual, usual, mean)
    return pull if np.median(pull) > 0.4 * np.median(usual) else np.zeros_like(pull)


def _is_gravity(pull_g: np.ndarray) -> bool:
    return bool(len(pull_g) and np.mean((pull_g > 0.75) & (pull_g < 1.3)) >= 0.6)


def _acc_unit(acc: np.ndarray, pull: np.ndarray, rate_hz: float) -> Unit | None:
    candidates = (MILLI_G, G_64) if _raw_counts(acc) else (G, M_S2, MILLI_G)
    unit = next((unit for unit in candidates if _is_gravity(pull * unit.factor)), None)
    if unit != G:
        return unit
    # A swing or an offset of 1 m/s^2 also pulls by 1, but neither for four seconds nor throughout.
    lasts = min(np.median(_steady_pull(acc, 4 * rate_hz)), np.quantile(pull, 0.1)) > 0.55
    return G if lasts else None


def _unit_at_rest(acc: np.ndarray, length: float, rate_hz: float) -> Unit | None:
    """From the moments in which the sensor lies still, however it is thrown about in the others."""
    if acc.shape[1] < 2 * max(rate_hz, 8):
        return None
    moments = _seconds(acc, rate_hz / 4)
    pull, noise = (np.linalg.norm(f(moments, axis=2), axis=0) for f in (np.mean, np.std))
    # Without any noise, it is a sensor that is stuck or at the end of its range.
    pull = pull[(noise > 1e-6 * pull) & (noise < 0.03 * pull)]
    for unit in (MILLI_G, G_64) if _raw_counts(acc) else (G, M_S2, MILLI_G):
        agree = np.abs(pull * unit.factor - 1) < 0.06
        if len(agree) > 1 and agree.mean() >= 0.8 and 0.9 < length * unit.factor < 5:
            return unit
    return None


def _gyro_unit(
    gyro: np.ndarray, acc: np.ndarray | None, time_us: np.ndarray, rate_hz: float
) -> tuple[Unit | None, str]:
    known = np.abs(gyro[~np.isnan(gyro)])
    if not len(known) or _raw_counts(gyro) or known.max() > 4100:
        return None, ""
    if np.count_nonzero(known > _FASTEST_TURN_RAD_S) > 2 + len(known) / 200:
        return DEG_S, "no gyroscope reaches such values in rad/s"
    gain = _turn_gain(gyro, acc, time_us, rate_hz) if acc is not None else 0.0
    fits = (unit for unit in (RAD_S, DEG_S) if 0.4 < gain / unit.factor < 2.5)
    return next(fits, None), TURNING


def _gyro_hint(gyro: np.ndarray, acc: np.ndarray) -> Unit | None:
    """A body that is shaken also turns, and one that whirls is also shaken."""
    known = ~np.isnan(gyro).any(axis=0) & ~np.isnan(acc).any(axis=0)
    if not known.any():
        return None
    acc, turning = acc[:, known], _mean_length(gyro[:, known])
    shaking, length = np.linalg.norm(acc.std(axis=1)), _mean_length(acc)
    if shaking > 0.2 * length and turning < 5:
        return RAD_S
    return DEG_S if shaking < 0.1 * length and turning > 2 else None


def _turn_gain(gyro: np.ndarray, acc: np.ndarray, time_us: np.ndarray, rate_hz: float) -> float:
    """Radians per second for a reading of 1, by least squares; 0 where the fit is poor.

    A sensor that turns at w sees gravity g change by g x w each second.
    """
    rows = max(round(rate_hz / 2), 2)
    count = len(time_us) // rows
    if count < 6:
        return 0.0
    acc = acc[:, : count * rows].reshape(3, count, rows)
    gyro = gyro[:, : count * rows].reshape(3, count, rows)
    down = acc.mean(axis=2)
    turned = np.cumsum(
        np.nan_to_num(np.cross(down[..., None], gyro, axis=0)).reshape(3, -1), axis=1
    )
    expected = np.diff(turned.reshape(3, count, rows).mean(axis=2)) / rate_hz
    seen = np.diff(down)
    usable = ~np.isnan(seen).any(axis=0) & (np.diff(time_us[::rows][:count]) < 2e6 * rows / rate_hz)
    expected, seen = expected[:, usable].ravel(), seen[:, usable].ravel()
    product = float(expected @ seen)
    if product <= 0.7 * np.linalg.norm(expected) * np.linalg.norm(seen):
        return 0.0
    return product / float(expected @ expected)

"""Settles each sensor's unit, and whether gravity is included, from statements and values."""

from dataclasses import dataclass

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import DEG_S, G_64, M_S2, MILLI_G, RAD_S, G, Unit
from fastsax.readers.step3_grid.stream import Block, Stream

_FASTEST_TURN_RAD_S = 40.0  # gyroscopes saturate at 2,000 deg/s, which is 35 rad/s
_TURNING = "that matches how the direction of gravity turns"


@dataclass(frozen=True)
class Settled:
    unit: Unit | None
    with_gravity: bool = False


def settle(stream: Stream, first: Block, rate_hz: float, options: ReadOptions) -> list[Settled]:
    """One for each sensor, judged on the stream's first rows."""
    values = first.values.astype(float).reshape(len(stream.sensors), 3, -1)
    values[~np.isfinite(values)] = np.nan
    places = {(sensor.place, sensor.kind): i for i, sensor in enumerate(stream.sensors)}
    settled = []
    for sensor, own in zip(stream.sensors, values, strict=True):
        acc = values[places[sensor.place, "acc"]] if (sensor.place, "acc") in places else None
        alone = sensor.kind == "linear" and (sensor.place, "gravity") not in places
        if sensor.kind == "linear" and not alone:
            own = own + values[places[sensor.place, "gravity"]]
        if sensor.measures == "mag":
            stream.notes.say("the magnetometer keeps the file's unit")
            settled.append(Settled(None))
            continue
        flag = f"--{sensor.measures}-unit"
        what = "acceleration" if sensor.measures == "acc" else "rotation"
        pull = _steady_pull(own, rate_hz) if sensor.measures == "acc" else np.empty(0)
        if sensor.measures == "acc":
            evident, why = _acc_unit(own, pull, rate_hz), "at rest it comes to 1 g"
        else:
            evident, why = _gyro_unit(own, acc, first.time_us, rate_hz)
        given = options.unit(sensor.measures)
        # A gravity-free sensor with an offset of 1 m/s^2 must not pass for one in g.
        unlike = evident if evident and not (evident == G and alone) else None
        contradicted = bool(sensor.unit and unlike and _differ(unlike, sensor.unit))
        if sensor.unit and unlike and contradicted and why == _TURNING and not given:
            unit = sensor.unit  # a correlation is too little to overrule the file
            stream.notes.warn(f"rotation read as {unit.name}, but it looks like {unlike.name}")
        elif sensor.unit and unlike and contradicted:
            if not given or (_differ(given, unlike) and _differ(given, sensor.unit)):
                raise InputError(
                    f"{stream.origin}: the {what} should be in {sensor.unit.name}, but looks like "
                    f"{unlike.name} ({why}); pass {flag} with the right one"
                )
            unit = given
        elif sensor.unit:
            unit = sensor.unit
            if given and given != unit:
                stream.notes.warn(f"the file gives {what} in {unit.name}, so {flag} was not used")
        elif given and not (sensor.usual_unit and evident == sensor.usual_unit):
            unit = given
            if unlike and _differ(unlike, given):
                stream.notes.warn(f"{what} read as {given.name}, but it looks like {unlike.name}")
        elif unlike:
            unit = unlike
            stream.notes.say(f"{what} was taken to be in {unit.name}, as {why}")
        elif sensor.usual_unit and not _raw_counts(own):
            unit = sensor.usual_unit
            stream.notes.say(f"{what} was taken to be in {unit.name}, as is usual for this format")
        else:
            choices = (
                "g, mg, m/s2 or counts like g/16384" if what == "acceleration" else "rad/s or deg/s"
            )
            raise InputError(
                f"{stream.origin}: the unit of {what} is not stated, and the values do not "
                f"settle it; pass {flag} {choices}"
            )
        if unit.factor != 1:
            target = "g" if sensor.measures == "acc" else "rad/s"
            stream.notes.say(f"{what} from {unit.name} to {target}")
        has_gravity = sensor.measures == "acc" and _has_gravity(
            stream, sensor.kind, sensor.with_gravity, pull * unit.factor, options
        )
        settled.append(Settled(unit, has_gravity))
    return settled


def _differ(one: Unit, other: Unit) -> bool:
    return not 0.5 < one.factor / other.factor < 2


def _raw_counts(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(not (known % 1).any() and np.abs(known).max(initial=0) > 20)


def _steady_pull(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each second, how strong the part of the acceleration is that could be gravity.

    That is the length of the mean vector, since motion averages out of it and gravity stays.
    On a limb that swings round, gravity averages out too, but the length hardly changes.
    """
    acc = acc[:, ~np.isnan(acc).any(axis=0) & acc.any(axis=0)]
    rows = min(max(round(rate_hz), 8), acc.shape[1])
    if not rows:
        return np.empty(0)
    seconds = acc[:, : acc.shape[1] // rows * rows].reshape(3, -1, rows)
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


def _has_gravity(
    stream: Stream, kind: str, known: bool, pull_g: np.ndarray, options: ReadOptions
) -> bool:
    if kind == "gravity" or (kind == "acc" and known):
        return True
    if kind == "linear":  # ROS, for one, says "linear" for acceleration with gravity
        summed = any(sensor.kind == "gravity" for sensor in stream.sensors)
        return not summed and len(pull_g) > 1 and _is_gravity(pull_g)
    if options.gravity:
        return options.gravity == "included"
    if len(pull_g) and np.median(pull_g) < 0.5:
        stream.notes.warn(
            f"the steady pull is {np.median(pull_g):.2f} g, so gravity was taken to be removed; "
            "if it is not, check the unit or pass --gravity included"
        )
        return False
    return True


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
    return next(fits, None), _TURNING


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

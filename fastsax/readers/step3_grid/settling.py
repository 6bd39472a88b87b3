"""Settles each sensor's unit, and whether gravity is included, from statements, flags and clues."""

from dataclasses import dataclass, replace

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import Unit
from fastsax.readers.step3_grid.evidence import TURNING, Clue, Kin, clues_in
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream

_HARDEST_G = 8.0
"""No body is shaken so hard on average."""
_WORDS = {
    "acc": ("acceleration", "g", "g, mg, m/s2 or counts like g/16384"),
    "gyro": ("rotation", "rad/s", "rad/s or deg/s"),
}


@dataclass(frozen=True)
class Settled:
    unit: Unit | None
    with_gravity: bool = False


def settle(
    stream: Stream, first: Block, rate_hz: float, options: ReadOptions, kin: Kin
) -> list[Settled]:
    """One for each sensor, judged on the stream's first rows."""
    clues = clues_in(stream, first, rate_hz)
    settled = []
    for sensor, own in zip(stream.sensors, clues, strict=True):
        if sensor.measures == "mag":
            stream.notes.say("the magnetometer keeps the file's unit")
            settled.append(Settled(None))
            continue
        asks = not own.unit and sensor.kind in ("acc", "gyro")
        others = [clue for clue in clues + kin.clues() if clue.kind == own.kind] if asks else []
        clue = _borrowed(own, others)
        unit = _unit(stream, sensor, clue, options)
        what, target, _ = _WORDS[sensor.measures]
        if unit.factor != 1:
            stream.notes.say(f"{what} from {unit.name} to {target}")
        with_gravity = sensor.measures == "acc" and _has_gravity(
            stream, sensor, clue, unit, others, options
        )
        settled.append(Settled(unit, with_gravity))
    return settled


def _borrowed(own: Clue, others: list[Clue]) -> Clue:
    """With the unit that the device shows elsewhere, if always the same one, and if it can fit."""
    shown = {clue.unit: clue.why for clue in others if clue.unit}
    if len(shown) != 1:
        return own
    ((unit, why),) = shown.items()
    if own.kind == "acc" and not own.may_have_gravity(unit):
        return own
    why = f"{why}, elsewhere in the recordings of this device"
    return replace(own, unit=unit, why=why, borrowed=True)


def _unit(stream: Stream, sensor: Sensor, clue: Clue, options: ReadOptions) -> Unit:
    what, _, choices = _WORDS[sensor.measures]
    given, evident, usual = options.unit(sensor.measures), clue.unit, sensor.usual_unit
    if sensor.unit:
        return _stated_or_given(stream, sensor.unit, clue, options)
    if given and not (usual and evident == usual):
        if evident and _differ(evident, given):
            stream.notes.warn(f"{what} read as {given.name}, but it looks like {evident.name}")
        return given
    if evident:
        stream.notes.revised |= clue.borrowed and (given or usual) not in (None, evident)
        stream.notes.say(f"{what} was taken to be in {evident.name}, as {clue.why}")
        return evident
    if usual and not clue.raw_counts:
        stream.notes.say(f"{what} was taken to be in {usual.name}, as is usual for this format")
        return usual
    raise InputError(
        f"{stream.origin}: the unit of {what} is not stated, and the values do not settle it; "
        f"pass --{sensor.measures}-unit {choices}"
    )


def _stated_or_given(stream: Stream, stated: Unit, clue: Clue, options: ReadOptions) -> Unit:
    """A flag may be meant for other files of the batch, so it counts only where it fits better."""
    what, flag = _WORDS[stated.measures][0], f"--{stated.measures}-unit"
    given, doubt = options.unit(stated.measures), ""
    if clue.unit and _differ(clue.unit, stated):
        only_at_rest = stated.measures == "acc" and not clue.shows_gravity(clue.unit)
        if given and not (_differ(given, clue.unit) and _differ(given, stated)):
            stream.notes.revised |= given != stated and (clue.borrowed or only_at_rest)
            return given
        if not given and clue.why.startswith(TURNING):  # a correlation cannot overrule the file
            stream.notes.warn(f"rotation read as {stated.name}, but it looks like {clue.unit.name}")
            return stated
        doubt = f"looks like {clue.unit.name} ({clue.why})"
    elif not clue.unit:
        weighs = clue.kind == "acc" and options.gravity != "removed"
        fits = weighs and given and clue.may_have_gravity(given)
        too_hard = clue.length * stated.factor > _HARDEST_G
        too_weak = fits and clue.length * stated.factor < 0.8
        if given and (too_hard or too_weak or given == clue.hint):
            if given != stated:
                stream.notes.warn(
                    f"the values fit {flag} {given.name}, not the stated {stated.name}"
                )
                stream.notes.revised = True
            return given
        if too_hard:
            doubt = f"would then be {clue.length * stated.factor:,.0f} g on average"
    if doubt:
        raise InputError(
            f"{stream.origin}: the {what} should be in {stated.name}, but {doubt}; "
            f"pass {flag} with the right one"
        )
    if given and given != stated:
        stream.notes.warn(f"the file gives {what} in {stated.name}, so {flag} was not used")
    return stated


def _differ(one: Unit, other: Unit) -> bool:
    return not 0.5 < one.factor / other.factor < 2


def _has_gravity(
    stream: Stream, sensor: Sensor, clue: Clue, unit: Unit, others: list[Clue], options: ReadOptions
) -> bool:
    if sensor.kind == "linear":  # ROS, for one, says "linear" for acceleration with gravity
        summed = any(other.kind == "gravity" for other in stream.sensors)
        return not summed and clue.shows_gravity(unit)
    if sensor.kind == "gravity" or sensor.with_gravity:
        if (length_g := clue.length * unit.factor) < 0.3:
            stream.notes.warn(
                f"the acceleration comes to {length_g:.2f} g, though this device records gravity; "
                "check the unit, and pass --acc-unit if it is wrong"
            )
        return True
    if options.gravity:
        return options.gravity == "included"
    pull_g = np.median(clue.pull) * unit.factor if len(clue.pull) else 1.0
    weightless = sum(other.length * unit.factor < 0.5 for other in others)
    if clue.unit and not _differ(clue.unit, unit):
        stream.notes.revised |= bool(pull_g < 0.5)
        return True
    if pull_g < 0.5:
        stream.notes.warn(
            f"the steady pull is {pull_g:.2f} g, so gravity was taken to be removed; "
            "if it is not, pass the right --acc-unit, or --gravity included"
        )
        return False
    if 2 * weightless >= len(others) > 2 and not any(other.unit for other in others):
        stream.notes.warn(
            "gravity was taken to be removed, as in the other recordings of this device; "
            "if it is not, pass --gravity included"
        )
        stream.notes.revised = True
        return False
    return True

"""What a channel's name tells, and the channels that a setting names."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from fastsax.base.errors import InputError
from fastsax.base.names import listing

_PLACE_WORDS = {
    "wrist": ("wrist", "forearm", "watch"),
    "waist": ("waist", "hip", "back", "torso", "trunk", "chest"),
    "thigh": ("thigh", "pocket"),
}
PLACES = tuple(_PLACE_WORDS)


def matching(key: str, pattern: str, names: Sequence[str]) -> list[int]:
    """The names that match, in any letter case. `acc_x` also matches the only `*_acc_x`."""

    def hits(glob: str) -> list[int]:
        return [i for i, name in enumerate(names) if fnmatchcase(name.casefold(), glob.casefold())]

    if found := hits(pattern):
        return found
    if len(found := hits(f"*_{pattern}")) == 1:
        return found
    raise _undecided(key, pattern, [names[i] for i in found] or names)


def matching_one(key: str, pattern: str, names: Sequence[str]) -> int:
    found = matching(key, pattern, names)
    if len(found) > 1:
        raise _undecided(key, pattern, [names[i] for i in found])
    return found[0]


def sensor_of(channel: str) -> str:
    """`right_leg_acc` for `right_leg_acc_x`."""
    return channel.rpartition("_")[0]


def quantity(channel: str) -> str:
    """`acc` for `right_leg_acc_x`."""
    return channel.split("_")[-2:][0]


def _undecided(key: str, pattern: str, choices: Sequence[str]) -> InputError:
    cure = f"choose from {listing(choices)}, or " if choices else ""
    return InputError(f"{key}={pattern} names no single match; {cure}change --channels")


def accelerometers(channels: Sequence[str]) -> list[str]:
    """Those that have all three axes, such as `acc` or `right_leg_acc`."""
    names = dict.fromkeys(sensor_of(name) for name in channels if quantity(name) == "acc")
    return [name for name in names if all(f"{name}_{axis}" in channels for axis in "xyz")]


def place_named(sensor: str) -> str | None:
    """Where a sensor's name says that it is worn."""
    words = set(sensor.casefold().split("_"))
    return next((place for place, names in _PLACE_WORDS.items() if words & set(names)), None)

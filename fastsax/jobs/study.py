"""What to learn from: the recordings, classes, channels and rate behind one model."""

import dataclasses
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from fastsax.archive.catalog import Entry, read_catalog
from fastsax.archive.rates import track_samples
from fastsax.base.channels import accelerometers, quantity
from fastsax.base.errors import InputError, log
from fastsax.base.formats import digest
from fastsax.base.names import listing, natural_key, split_names, suggestion
from fastsax.base.recording import axes
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable
from fastsax.jobs.classes import Classes, Merge, Names, choose_classes
from fastsax.methods import DEFAULT_METHOD, method_type
from fastsax.methods.base import Method
from fastsax_kernels import BACKENDS

H = TypeVar("H", bound=Hashable)

_SLOWEST_HZ, _CLOCK_ERROR = 10, 0.02


@dataclass(frozen=True)
class Study:
    method: Method
    classes: Classes
    gravity_included: bool
    recordings: Sequence[Entry]
    """Those with a chosen activity that suit the method."""
    failed: Mapping[str, str]
    """The cause for each of the others that should have been among them."""

    @property
    def subjects(self) -> list[str]:
        return sorted({entry.subject for entry in self.recordings}, key=natural_key)

    @property
    def recipe(self) -> dict[str, Any]:
        """All that decides what a model computes, as JSON values."""
        return {
            "method": self.method.name,
            "recipe": self.method.recipe,
            "settings": dataclasses.asdict(self.method.settings),
            "channels": list(self.method.channels),
            "rate_hz": self.method.rate_hz,
            "gravity_included": self.gravity_included,
            "activities": list(self.classes.names),
        }

    def fingerprint(self) -> str:
        sources = [(entry.id, entry.fingerprint) for entry in self.recordings]
        return digest([self.recipe, dataclasses.asdict(self.classes), sources])


@dataclass(frozen=True)
class Choices:
    """What a user chooses for `train`, `evaluate` and `sweep` alike."""

    method: str | None = None
    settings: Mapping[str, Any] | None = None
    activities: Names | None = None
    channels: Names | None = None
    merge: Merge | None = None
    backend: str = "numba"

    def __post_init__(self) -> None:
        # They are read more than once, and an iterator would serve only the first time.
        for name in ("activities", "channels", "merge"):
            if isinstance(names := getattr(self, name), Iterator):
                object.__setattr__(self, name, list(names))

    def plan(self, archive: PathLike) -> Study:
        return _plan_study(archive, self)


def _plan_study(archive: PathLike, choices: Choices) -> Study:
    activities, channels, merge = choices.activities, choices.channels, choices.merge
    kind = method_type(choices.method or DEFAULT_METHOD)
    parsed = kind.settings_type.parse(choices.settings or {})
    check_backend(choices.backend)
    location = Location.of(archive)
    entries, failed = read_catalog(location)
    labelled = [entry for entry in entries if entry.labelled_samples]
    if not labelled:
        raise InputError(
            f"{location}: no recording has labels to learn from; ingest labelled data, or pass "
            "--labels or --pattern to ingest"
        )
    chosen = choose_classes(labelled, activities, merge, with_null=False)
    labelled = [entry for entry in labelled if chosen.occur_in(entry)]

    if channels is None and kind.one_accelerometer:
        names = list(axes("acc"))
    elif channels is None:
        names = kind.default_channels(_commonest(entry.channels for entry in labelled))
    else:
        names = _match_channels(split_names(channels), labelled)
    equipped = [entry for entry in labelled if set(names) <= set(entry.channels)] or labelled
    gravity_included = _commonest(entry.gravity_included for entry in equipped)
    gravity_included |= kind.one_accelerometer
    any_sensor = kind.one_accelerometer and channels is None
    usable = keep_suitable(labelled, names, gravity_included, failed, any_sensor=any_sensor)
    if kind.one_accelerometer:
        usable = keep_suitable(usable, names, True, failed, any_sensor=True)
    if not usable:
        raise nothing_usable("no recording has all the chosen channels", failed)

    rate_hz = kind.own_rate_hz or _commonest(entry.rate_hz for entry in usable)
    bound = kind(parsed, names, rate_hz, choices.backend)
    short = too_short(usable, bound)
    if len(short) == len(usable):
        raise InputError(
            f"{location}: the {bound.shortest_samples / bound.rate_hz:g} s window is longer than "
            f"every recording (the longest has {max(e.duration_s for e in usable):g} s); choose "
            "a shorter one"
        )
    warn_of_short(short, bound)
    classes = choose_classes(entries, activities, merge, with_null=bound.keeps_unlabelled)
    return Study(bound, classes, gravity_included, usable, failed)


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"unknown backend {backend!r}; choose {' or '.join(BACKENDS)}")


def keep_suitable(
    entries: Sequence[Entry],
    channels: Sequence[str],
    gravity: bool,
    failed: dict[str, str],
    *,
    any_sensor: bool = False,
) -> list[Entry]:
    """The recordings that a model of these channels can take. The others go into `failed`."""
    uses_acceleration = any(quantity(name) == "acc" for name in channels)
    for entry in entries:
        if any_sensor:
            if cause := _why_no_accelerometer_serves(entry):
                failed[entry.id] = f"skipped, {cause}"
        elif missing := [name for name in channels if name not in entry.channels]:
            failed[entry.id] = (
                f"skipped, it lacks the model's channels {listing(missing, 6)}; train with "
                f"--channels from those it has ({listing(entry.channels, 6)})"
            )
        elif uses_acceleration and entry.gravity_included != gravity:
            ours, theirs = ("with", "without") if gravity else ("without", "with")
            failed[entry.id] = (
                f"skipped, its acceleration is {theirs} gravity and the model's is {ours}; "
                "use a model trained on the same kind"
            )
    return [entry for entry in entries if entry.id not in failed]


def _why_no_accelerometer_serves(entry: Entry) -> str | None:
    if not accelerometers(entry.channels):
        return f"it has no accelerometer with three axes, only {listing(entry.channels, 6)}"
    if not entry.gravity_included:
        return (
            "its acceleration is without gravity, which postures and intensity need; export the "
            "raw or total acceleration"
        )
    if entry.rate_hz < _SLOWEST_HZ * (1 - _CLOCK_ERROR):
        return (
            f"its rate of {entry.rate_hz:g} Hz is under the {_SLOWEST_HZ} Hz that steps need; "
            "export the raw samples"
        )
    return None


def too_short(entries: Sequence[Entry], method: Method) -> list[str]:
    return [e.id for e in entries if track_samples(e, method.rate_hz) < method.shortest_samples]


def warn_of_short(ids: Sequence[str], method: Method) -> None:
    if ids:
        log.warning(
            "the %g s window is longer than these recordings, so they stay unclassified: %s",
            method.shortest_samples / method.rate_hz,
            listing(ids, 10),
        )


def _commonest(values: Iterable[H]) -> H:
    return Counter(values).most_common(1)[0][0]


def _match_channels(patterns: Sequence[str], entries: Sequence[Entry]) -> list[str]:
    available = list(dict.fromkeys(name for entry in entries for name in entry.channels))
    if not patterns:
        raise InputError("the list of channels is empty; name some, or leave it out")
    matched: set[str] = set()
    for pattern in patterns:
        hits = [name for name in available if fnmatchcase(name.casefold(), pattern.casefold())]
        if not hits:
            raise InputError(
                f"unknown channel {pattern!r}{suggestion(pattern, available)}; the archive has "
                + listing(available)
            )
        matched.update(hits)
    return [name for name in available if name in matched]

"""What a user may choose about results, beside the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fastsax.base.channels import PLACES
from fastsax.base.errors import InputError
from fastsax.base.formats import FORMAT_VERSIONS
from fastsax.base.zones import known_zone

NON_WEAR_RULES = ("frames", "ggir")
FORMAT_1_KEYS = ("epoch_s", "non_wear_mg", "non_wear_minutes", "time_zone")

_RANGES = {
    "epoch_s": (1, 86400),
    "non_wear_mg": (0, 1000),
    "non_wear_minutes": (1, 1440),
    "valid_hours": (0, 25),
    "valid_days": (0, 10_000),
}
_CHOICES = {"non_wear_rule": NON_WEAR_RULES, "place": ("auto", *PLACES)}
_MOST_UNKNOWN = 0.5


@dataclass(frozen=True)
class ResultOptions:
    epoch_s: float = 30.0
    non_wear_mg: float = 13.0
    non_wear_minutes: float = 60.0
    time_zone: str | None = None
    """For the recordings that name none."""
    non_wear_rule: str = "frames"
    valid_hours: float = 16.0
    valid_days: float = 3
    intensity_mg: str | Sequence[float] = (40.0, 100.0, 400.0)
    calibration: bool = True
    place: str = "auto"
    unknown: float | None = None
    results_format: int = FORMAT_VERSIONS["results"]
    """No choice of the user's: a folder keeps the rules and tables that it began with."""

    def __post_init__(self) -> None:
        # 30 and 30.0 have to count as the same choice when a run is resumed.
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if not low <= _number(value) <= high:
                raise InputError(f"{name}={value!r}: choose a number from {low} to {high}")
            self._settle(name, _number(value))
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if str(value).strip().lower() not in choices:
                raise InputError(f"{name}={value!r}: choose from {', '.join(choices)}")
            self._settle(name, str(value).strip().lower())
        if self.time_zone is not None:
            self._settle("time_zone", known_zone(self.time_zone))
        if self.unknown is not None:
            if not 0 < _number(self.unknown) <= _MOST_UNKNOWN:
                raise InputError(
                    f"unknown={self.unknown!r}: choose a number above 0 and up to "
                    f"{_MOST_UNKNOWN}, such as 0.05"
                )
            self._settle("unknown", _number(self.unknown))
        if self.calibration not in (True, False):
            raise InputError(f"calibration={self.calibration!r}: choose True or False")
        self._settle("calibration", bool(self.calibration))
        self._settle("intensity_mg", _cut_points(self.intensity_mg))

    @property
    def calibrates(self) -> bool:
        return self.calibration and self.results_format > 1

    def _settle(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, Real) else math.nan


def _cut_points(given: Any) -> tuple[float, ...]:
    try:
        points = tuple(map(float, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        points = ()
    if len(points) != 3 or not 0 < points[0] < points[1] < points[2] < math.inf:
        raise InputError(
            f"intensity_mg={given!r}: choose a number of mg for where light, moderate and "
            "vigorous begin, in rising order, such as 40,100,400"
        )
    return points

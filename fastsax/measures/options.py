"""What a user may choose about results, beside the model."""

import math
from dataclasses import dataclass
from numbers import Real

from fastsax.base.errors import InputError
from fastsax.base.zones import known_zone

_RANGES = {"epoch_s": (1, 86400), "non_wear_mg": (0, 1000), "non_wear_minutes": (1, 1440)}


@dataclass(frozen=True)
class ResultOptions:
    epoch_s: float = 30.0
    non_wear_mg: float = 13.0
    non_wear_minutes: float = 60.0
    time_zone: str | None = None
    """For the recordings that name none."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            number = float(value) if isinstance(value, Real) else math.nan
            if not low <= number <= high:
                raise InputError(f"{name}={value!r}: choose a number from {low} to {high}")
            # 30 and 30.0 have to count as the same choice when a run is resumed.
            object.__setattr__(self, name, number)
        if self.time_zone is not None:
            object.__setattr__(self, "time_zone", known_zone(self.time_zone))

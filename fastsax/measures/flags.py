"""When a recording's figures call for a second look."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

UNKNOWN_PLACE = "unknown"

Row = Mapping[str, Any]
"""Of quality.csv. What was not measured is NaN, which raises no flag."""


@dataclass(frozen=True)
class Flag:
    applies: Callable[[Row], bool]
    rule: str
    advice: str
    warns: bool = False
    """Whether the activities themselves are in doubt, so that the user has to hear of it."""
    since: int = 1
    """The first results format that has it."""


def _is_scaled(row: Row) -> bool:
    # Gravity keeps acceleration from being small; without it, a quiet day is rightly small.
    if row["gravity_included"]:
        return row["acc_scale"] < 1 / 3 or row["acc_scale"] > 3 or row["gyro_scale"] > 10
    return row["acc_scale"] > 6 or row["gyro_scale"] > 10


FLAGS = {
    "no_activity": Flag(
        lambda row: row["activity_s"] == 0,
        "no time at all has an activity",
        "It is too short for the model, or all gap or non-wear.",
    ),
    "gaps": Flag(
        lambda row: row["gap_s"] > 0.05 * row["duration_s"],
        "over 5% of the time has no samples",
        "Totals leave that time out.",
    ),
    "non_wear": Flag(
        lambda row: row["non_wear_s"] > 0.25 * row["duration_s"],
        "the sensor was not worn for over 25% of the time",
        "The rest may not stand for the whole day.",
    ),
    "clipping": Flag(
        lambda row: row["clipped_s"] > 0.001 * row["worn_s"],
        "a channel is at the end of its range for over 0.1% of the worn time",
        "Vigorous movement looks weaker than it was.",
    ),
    "calibration": Flag(
        lambda row: row["rest_error_mg"] > 50 and not row["calibrated_error_mg"] <= 50,
        "acceleration at rest is over 50 mg away from 1 g",
        "No fit has corrected that, so intensity is in doubt. Check the sensor and the unit.",
    ),
    "orientation": Flag(
        lambda row: row["unfamiliar_share"] > 0.5,
        "gravity mostly points where it did not in the training data",
        "The sensor may be upside down or worn in another place.",
        warns=True,
    ),
    "scale": Flag(
        _is_scaled,
        "the signal is many times larger or smaller than the training data",
        "Check the units that it was ingested with.",
        warns=True,
    ),
    "unknown_place": Flag(
        lambda row: row["place"] == UNKNOWN_PLACE and (row["looked_for_place"] or row["slept"]),
        "it is not known where on the body the sensor was worn",
        "The ready model gives only its coarse activities, and sleep assumes the wrist; "
        "pass --place if you know it.",
        since=2,
    ),
    "damaged": Flag(
        lambda row: row["was_damaged"],
        "the source file has damaged or missing stretches",
        "The notes in quality.csv say where and for how long.",
        since=2,
    ),
}


def flags_in(results_format: int) -> dict[str, Flag]:
    return {name: flag for name, flag in FLAGS.items() if flag.since <= results_format}


def flags_of(row: Row, results_format: int) -> list[str]:
    return [name for name, flag in flags_in(results_format).items() if flag.applies(row)]

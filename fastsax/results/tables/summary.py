"""One row for each subject: means over the days and nights that count. Nothing is imputed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.base.names import plural
from fastsax.measures.options import ResultOptions

Row = Mapping[str, Any]

# Where two were worn at once: sleep and the cut points are made for the wrist.
_PREFERRED = ("wrist", "unknown", "thigh", "waist")


@dataclass(frozen=True)
class Stay:
    """What the summary needs of one recording."""

    recording: str
    place: str
    is_dated: bool
    days: dict[int, Row]
    nights: dict[int, Row]


def overlapping(stays: Sequence[Stay]) -> list[str]:
    """The dated recordings, the preferred first, if any two of them share a date."""
    dated = [stay for stay in stays if stay.is_dated]
    dates = [day for stay in dated for day in stay.days]
    dated.sort(key=lambda stay: _PREFERRED.index(stay.place))
    return [stay.recording for stay in dated] if len(set(dates)) < len(dates) else []


def summary_row(
    stays: Sequence[Stay],
    shared: Iterable[Row] | None,
    columns: Iterable[str],
    options: ResultOptions,
) -> dict[str, Any]:
    """`shared` are the days of the `overlapping` recordings, if there are any."""
    apart = [stay for stay in stays if shared is None or not stay.is_dated]
    days = [*(shared or ()), *(day for stay in apart for day in stay.days.values())]
    valid = [day for day in days if day["valid"]]
    nights: dict[Any, Row] = {}
    for stay in sorted(stays, key=lambda stay: _PREFERRED.index(stay.place)):
        for number, night in stay.nights.items():
            if night["valid"]:
                nights.setdefault(number if stay.is_dated else (stay.recording, number), night)
    included = bool(stays) and len(valid) >= options.valid_days
    reason = (
        f"{plural(len(valid), 'day')} with {options.valid_hours:g} worn hours, and "
        f"{options.valid_days:g} needed"
    )
    return {
        **{name: _mean(day.get(name, np.nan) for day in valid) for name in columns},
        "included": included,
        "reason": None if included else reason if stays else "no recording could be analysed",
        "recordings": len(stays),
        "place": " ".join(sorted({stay.place for stay in stays})) or None,
        "days": len(days),
        "valid_days": len(valid),
        "valid_nights": len(nights),
        "sleep_s": _mean(night["sleep_s"] for night in nights.values()),
    }


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if not np.isnan(value)]
    return sum(known) / len(known) if known else np.nan

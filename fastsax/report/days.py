"""Who counts for a cohort study, how the cohort is spread, and each subject's days and nights."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import polars as pl

from fastsax.measures.options import ResultOptions
from fastsax.report import wording
from fastsax.results.folder import ResultsFolder, options_of
from fastsax.results.headline import Spread, spreads

Row = dict[str, Any]

_FEWEST_FOR_HISTOGRAM = 2
_MOST_BINS = 24
# Its title, its wording, and the unit of its axis with that unit's size.
_CHARTS = {
    "steps": ("Steps a day", wording.number, "", 1),
    "moderate_or_vigorous_s": ("Moderate or vigorous, a day", wording.minutes, " min", 60),
    "enmo_mg": ("Mean ENMO", lambda mg: f"{mg:.1f} mg", " mg", 1),
    "sleep_s": ("Estimated sleep a night", wording.duration, " h", 3600),
}


def describe(results: ResultsFolder) -> Row:
    summary, options = results.frame("summary"), options_of(results.manifest)
    subjects = {row["subject"]: row for row in summary.iter_rows(named=True)}
    left_out = defaultdict(list)
    for name, row in subjects.items():
        if not row["included"]:
            left_out[row["reason"]].append(name)
    places = Counter(results.frame("quality")["place"])
    has_default_cuts = options.intensity_mg == ResultOptions.intensity_mg
    return {
        "subjects": subjects,
        "included": int(summary["included"].sum()),
        "valid_days": int(summary["valid_days"].sum()),
        "valid_nights": int(summary["valid_nights"].sum()),
        "left_out": dict(sorted(left_out.items(), key=lambda item: str(item[0]))),
        "places": places.most_common(),
        "not_at_wrist": (places["waist"] + places["thigh"]) * has_default_cuts,
        "charts": [_chart(spread, *_CHARTS[name]) for name, spread in spreads(summary).items()],
        "has_sleep": results.frame("nights")["sleep_s"].is_not_null().any(),
        "days_of": _days_of(results),
    }


def _days_of(results: ResultsFolder) -> dict[str, list[Row]]:
    """Each day, with the night that began on it."""
    date = pl.col("date").cast(pl.String)  # A clock that was never set has a night in year 0.
    dated = results.frame("nights").with_columns(date).drop_nulls("date")
    nights = {(row["recording"], row["date"]): row for row in dated.iter_rows(named=True)}
    days = defaultdict(list)
    for row in results.frame("days").with_columns(date).iter_rows(named=True):
        days[row["subject"]].append(row | {"night": nights.get((row["recording"], row["date"]))})
    return days


def _chart(spread: Spread, title: str, word: Any, unit: str, size: float) -> Row:
    low, median, high = map(word, spread.quartiles)
    chart = {"title": title, "median": median, "low": low, "high": high}
    chart |= {"count": len(spread.values), "bins": [], "axis": []}
    if len(spread.values) < _FEWEST_FOR_HISTOGRAM:
        return chart
    values = spread.values / size
    width = _round_step(max(values.max(), 1) / min(8 + len(values) // 5, _MOST_BINS))
    counts = np.bincount((values / width).astype(int))
    marks = np.arange(0, len(counts) * width * 1.001, _round_step(len(counts) * width / 5))
    return chart | {
        "bins": [
            (count / counts.max(), f"{n * width:,g} to {(n + 1) * width:,g}{unit}: {count}")
            for n, count in enumerate(counts)
        ],
        "axis": [(at / width / len(counts), f"{at:,g}{unit}" if at else "0") for at in marks],
    }


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)

"""The subjects and their sum. Every figure is read from the tables, and only pictures are not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fastsax.base.errors import InputError
from fastsax.measures.flags import FLAGS
from fastsax.plot._strips import charts, strip_palette
from fastsax.report.images import png_url
from fastsax.results.folder import ResultsFolder
from fastsax.results.timeline import STATES

Row = dict[str, Any]

_COLUMNS = 480
_MOST_STRIPS = 8000  # about 1,000 subject-weeks, and up to 60 MB
_DAY_S = 86400
_TABLES = ("quality", "subjects", "hourly")


def describe(results: ResultsFolder) -> Row:
    quality, subjects, hourly = (results.frame(name) for name in _TABLES)
    _check_agreement(results, quality, subjects, hourly)
    recordings = quality.to_dicts()
    recordings_of, rows_of = defaultdict(list), defaultdict(list)
    for row in recordings:
        row["flags"] = [name for name in (row["flags"] or "").split() if name in FLAGS]
        recordings_of[row["subject"]].append(row)
    for row in subjects.iter_rows(named=True):
        rows_of[row["subject"]].append(row)
    shown = _shown(recordings_of)
    rows_of_shown = {name: rows for name, rows in rows_of.items() if name in shown}
    return {
        **_sums(recordings),
        "subject_count": len(rows_of),
        "activities": _whole_cohort(subjects),
        "hours": _hours(hourly),
        "counts_cycles": subjects["repetitions"].is_not_null().any(),
        "flagged": sum(bool(row["flags"]) for row in recordings),
        "anchor": {name: f"s{number}" for number, name in enumerate(rows_of_shown, 1)},
        "subjects": [
            {
                "name": name,
                **_sums(recordings_of[name]),
                "activities": [row for row in rows if row["duration_s"]],
                "charts": _charts(results, recordings_of[name], len(rows)),
            }
            for name, rows in rows_of_shown.items()
        ],
    }


def _shown(recordings_of: Mapping[str, Sequence[Row]]) -> set[str]:
    """The subjects that the page has room for, the flagged ones first."""
    shown, strips = set(), 0
    for name in sorted(recordings_of, key=lambda n: not any(r["flags"] for r in recordings_of[n])):
        if strips < _MOST_STRIPS:
            shown.add(name)
            strips += sum(row["duration_s"] // _DAY_S + 1 for row in recordings_of[name])
    return shown


def _check_agreement(results: ResultsFolder, quality: pl.DataFrame, *others: pl.DataFrame) -> None:
    """A spreadsheet that saves a table may drop rows, round figures or turn 007 into 7."""

    def lengths(table: pl.DataFrame) -> Row:
        return dict(table.group_by("subject").agg(pl.sum("duration_s").round(4)).rows())

    finished = results.to_dict()["finished"]
    if quality["recording"].to_list() != finished or any(
        lengths(table) != lengths(quality) for table in others
    ):
        raise InputError(
            f"{results.path}: its tables and timelines disagree, so one was edited or lost; "
            f"delete quality.csv and run `fastsax {results.manifest['job']}` again"
        )


def _sums(recordings: Sequence[Row]) -> Row:
    flags = {name: [row for row in recordings if name in row["flags"]] for name in FLAGS}
    duration_s, worn_s = (sum(row[key] for row in recordings) for key in ("duration_s", "worn_s"))
    return {
        "recordings": recordings,
        "duration_s": duration_s,
        "worn_share": worn_s / duration_s if duration_s else None,
        "flags": [(name, FLAGS[name], rows) for name, rows in flags.items() if rows],
    }


def _whole_cohort(subjects: pl.DataFrame) -> list[Row]:
    repetitions, cadence = pl.col("repetitions"), pl.col("cadence_per_min")
    counted = repetitions.filter(cadence > 0)
    totals = subjects.group_by("activity", maintain_order=True).agg(
        pl.sum("duration_s", "worn_s", "bouts"),
        repetitions=pl.when(repetitions.count() > 0).then(repetitions.sum()),
        cadence_per_min=counted.sum() / (counted / cadence.filter(cadence > 0)).sum(),
    )
    is_worn = ~pl.col("activity").is_in(STATES[1:])
    share = pl.when(is_worn).then(pl.col("duration_s") / pl.col("worn_s"))
    totals = totals.with_columns(share_of_worn=share).fill_nan(None)
    return totals.filter((pl.col("duration_s") > 0) | ~pl.col("activity").is_in(STATES)).to_dicts()


def _hours(hourly: pl.DataFrame) -> list[Mapping[str, float]]:
    """For each hour of the day, the shares of its recorded time. Empty if there is too little."""
    hours: list[dict[str, float]] = [{} for _ in range(24)]
    totals = hourly.drop_nulls("hour").group_by("hour", "activity", maintain_order=True)
    for hour, activity, seconds in totals.agg(pl.sum("duration_s")).rows():
        if seconds:
            hours[hour][activity] = seconds
    if sum(map(bool, hours)) < 3:
        return []
    return [{name: s / sum(hour.values()) for name, s in hour.items()} for hour in hours]


def _charts(results: ResultsFolder, recordings: Sequence[Row], labels: int) -> list[Row]:
    timelines = (results.timeline(row["recording"]) for row in recordings)
    longest_s, palette = max(row["duration_s"] for row in recordings), strip_palette(labels)
    return [
        {
            "by_day": chart.by_day,
            "axis": chart.axis,
            "axis_name": chart.axis_name,
            "strips": [(s.title, s.note, png_url(s.pixels(), palette)) for s in chart.strips],
        }
        for chart in charts(timelines, longest_s, _COLUMNS)
    ]

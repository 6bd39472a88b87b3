"""The subjects and their sum. Every figure is read from the tables, and only pictures are not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fastsax.base.errors import InputError
from fastsax.measures.flags import FLAGS
from fastsax.plot._strips import MEASURE_PALETTE, Strip, charts, strip_palette
from fastsax.report.images import png_url
from fastsax.results.folder import ResultsFolder, activities_of, options_of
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
        row.setdefault("notes", None)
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
        "counts_steps": "steps" in subjects.columns and subjects["steps"].is_not_null().any(),
        "counts_cycles": subjects["repetitions"].is_not_null().any(),
        "flagged": sum(bool(row["flags"]) for row in recordings),
        "anchor": {name: f"s{number}" for number, name in enumerate(rows_of_shown, 1)},
        "subjects": [
            {
                "name": name,
                **_sums(recordings_of[name], rows),
                "activities": [row for row in rows if row["duration_s"]],
                "charts": _charts(results, recordings_of[name]),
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


def _sums(recordings: Sequence[Row], activities: Sequence[Row] = ()) -> Row:
    counted = [
        row["steps"] for row in activities if row.get("steps") is not None and row["duration_s"]
    ]
    flags = {name: [row for row in recordings if name in row["flags"]] for name in FLAGS}
    duration_s, worn_s = (sum(row[key] for row in recordings) for key in ("duration_s", "worn_s"))
    return {
        "recordings": recordings,
        "duration_s": duration_s,
        "steps": sum(counted) if counted else None,
        "worn_share": worn_s / duration_s if duration_s else None,
        "flags": [(name, FLAGS[name], rows) for name, rows in flags.items() if rows],
    }


def _whole_cohort(subjects: pl.DataFrame) -> list[Row]:
    repetitions, cadence = pl.col("repetitions"), pl.col("cadence_per_min")
    counted = repetitions.filter(cadence > 0)
    steps = pl.col("steps") if "steps" in subjects.columns else pl.lit(None, pl.Int64)
    totals = (
        subjects.with_columns(steps=steps)
        .group_by("activity", maintain_order=True)
        .agg(
            pl.when(pl.col("steps").count() > 0).then(pl.sum("steps")),
            pl.sum("duration_s", "worn_s", "bouts"),
            repetitions=pl.when(repetitions.count() > 0).then(repetitions.sum()),
            cadence_per_min=counted.sum() / (counted / cadence.filter(cadence > 0)).sum(),
        )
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


def _charts(results: ResultsFolder, recordings: Sequence[Row]) -> list[Row]:
    timelines = (results.timeline(row["recording"]) for row in recordings)
    longest_s = max(row["duration_s"] for row in recordings)
    palette = strip_palette([*activities_of(results.manifest), *STATES])
    cut_points_mg: Any = options_of(results.manifest).intensity_mg

    def drawn(strip: Strip) -> tuple[str, str, str, str | None]:
        above = strip.measure_pixels(cut_points_mg)
        measures = None if above is None else png_url(above, MEASURE_PALETTE)
        return strip.title, strip.note, png_url(strip.pixels(), palette), measures

    return [
        {
            "by_day": chart.by_day,
            "axis": chart.axis,
            "axis_name": chart.axis_name,
            "strips": [drawn(strip) for strip in chart.strips],
        }
        for chart in charts(timelines, longest_s, _COLUMNS)
    ]

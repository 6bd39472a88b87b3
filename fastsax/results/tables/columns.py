"""Every column of every table. The writer, the reader and dictionary.csv all follow this."""

from collections.abc import Sequence
from dataclasses import replace

from fastsax.base.columns import Column, seconds, share
from fastsax.measures import columns_of
from fastsax.measures.flags import flags_in

_SUBJECT = {"subject": Column("text", "Who wore the sensor.")}
_WHOSE = {"recording": Column("text", "The recording's id in the archive.")} | _SUBJECT
_ACTIVITY = {
    "activity": Column("text", "One of the model's activities, or unclassified, gap or non_wear.")
}
_EXTENT = {
    "start_s": seconds("The start, from the recording's first sample."),
    "end_s": seconds("The end, from the recording's first sample."),
    "duration_s": seconds("The length."),
}
_CONFIDENCE = {
    "confidence": Column(
        "number",
        "The model's mean confidence in this activity over its time here, with 0 for time that "
        "smoothing changed. It ranks verdicts and is no calibrated probability.",
        "0 to 1",
        3,
    )
}
_CYCLES = {
    "repetitions": Column("number", "Cycles of movement, if the method counts them.", "", 1),
    "cadence_per_min": Column("number", "Repetitions per minute of cyclic movement.", "1/min", 1),
}
_START = {
    "start_time": Column("time", "The local clock at the start, if known."),
    "utc_offset_h": Column("number", "How far start_time is ahead of UTC, if known.", "h"),
}
_END = {"end_time": Column("time", "The local clock at the end, if known.")}
_DAY = {
    "day": Column(
        "integer",
        "The recording's day, from 1. Days end at local midnight or, where the start is unknown, "
        "every 24 hours after the first sample.",
    )
}
_DATE = {"date": Column("date", "The local date, if known.")}
_WORN = "Time that is neither gap nor non_wear"
_TIME_IN_IT = {
    "duration_s": seconds("The time in this activity or state."),
    "share_of_worn": share("duration_s over worn_s; empty for gap and non_wear."),
}

_FORMAT_1: dict[str, dict[str, Column]] = {
    "bouts": _WHOSE | _ACTIVITY | _EXTENT | _CONFIDENCE | _CYCLES | _DAY | _START | _END,
    "epochs": {
        **_WHOSE,
        "activity": Column("text", "The activity or state that fills most of the epoch."),
        **_EXTENT,
        **_CONFIDENCE,
        "activity_s": seconds("The part of the epoch in that activity or state."),
        "gap_s": seconds("The part of the epoch without samples."),
        "non_wear_s": seconds("The part of the epoch in which the sensor was not worn."),
        **_DAY,
        **_START,
    },
    "daily": {
        **_WHOSE,
        **_DAY,
        **_DATE,
        **_ACTIVITY,
        **_TIME_IN_IT,
        "worn_s": seconds(f"{_WORN}, in this day of this recording."),
        "bouts": Column("integer", "The bouts that start on this day."),
        **_CYCLES,
    },
    "hourly": {
        **_WHOSE,
        "hour": Column("integer", "The local hour, 0 to 23, over all days; empty if unknown."),
        **_ACTIVITY,
        **_TIME_IN_IT,
        "worn_s": seconds(f"{_WORN}, in this hour of this recording's days."),
    },
    "subjects": {
        **_SUBJECT,
        **_ACTIVITY,
        **_TIME_IN_IT,
        "worn_s": seconds(f"{_WORN}, in all of the subject's recordings."),
        "bouts": Column("integer", "Unbroken stretches of this activity or state."),
        "mean_bout_s": seconds("Their mean length."),
        "longest_bout_s": seconds("The length of the longest."),
        **_CONFIDENCE,
        **_CYCLES,
        "recordings": Column("integer", "The subject's recordings that have results."),
    },
    "quality": {
        **_WHOSE,
        "flags": Column("text", "Reasons for a second look, with spaces between them."),
        "duration_s": seconds("The length: activity_s + unclassified_s + gap_s + non_wear_s."),
        "worn_s": seconds(f"{_WORN}."),
        "activity_s": seconds("Time that has an activity."),
        "unclassified_s": seconds("Worn time for which the model has no verdict."),
        "gap_s": seconds("Time in which a channel of the model has no sample."),
        "non_wear_s": seconds("Time in long stretches without movement."),
        "gaps": Column("integer", "The number of gaps."),
        "longest_gap_s": seconds("The length of the longest gap."),
        **columns_of("quality", 1),
        **_CONFIDENCE,
        "rate_hz": Column("number", "The recording's own sampling rate.", "Hz"),
        "gravity_included": Column("boolean", "Whether its acceleration includes gravity."),
        **_START,
        **_END,
        "time_zone": Column("text", "The zone whose clock changes were followed, if any."),
    },
}

_STEPS = {
    "steps": Column(
        "integer",
        "Steps. Empty unless the method is everyday and some of the time has an activity.",
    )
}
_PACE = _STEPS | {"steps_per_min": Column("number", "Steps over duration_s.", "1/min", 1)}
_PLACE = {
    "place": Column("text", "Where the sensor was worn: wrist, waist, thigh or unknown."),
}
_DAY_FIGURES = {
    "duration_s": seconds(
        "The length of the day: gap_s + non_wear_s + sleep_window_s + unclassified_s + the "
        "activities. Each moment counts for the first of these that fits."
    ),
    "worn_s": seconds(f"{_WORN}."),
    **_STEPS,
    **columns_of("days", 2),
}
_PARTS = {
    "gap_s": seconds("Time without samples, also before and after the recording."),
    "non_wear_s": seconds("Time in which the sensor was not worn."),
    "sleep_window_s": seconds("Worn time from onset to wake; 0 where sleep is not estimated."),
    "unclassified_s": seconds("Worn time outside the sleep window that has no verdict."),
}


def _means(columns: dict[str, Column]) -> dict[str, Column]:
    return {
        name: replace(
            column,
            kind="number",
            meaning=f"The mean over valid days of: {column.meaning}",
            decimals=1 if column.kind == "integer" else column.decimals,
        )
        for name, column in columns.items()
    }


_FORMAT_2: dict[str, dict[str, Column]] = {
    "bouts": _PACE,
    "epochs": _STEPS | columns_of("epochs", 2),
    "daily": _PACE,
    "subjects": _PACE,
    "quality": {
        **_PLACE,
        "sensor": Column("text", "The accelerometer that the measures and everyday used."),
        **columns_of("quality", 2),
        "notes": Column("text", "What was damaged, left uncorrected or not estimated, and why."),
    },
    "days": {
        **_WHOSE,
        **_DAY,
        **_DATE,
        **_PLACE,
        "valid": Column("boolean", "Whether worn_s reaches --valid-hours."),
        **_DAY_FIGURES,
        **_PARTS,
    },
    "nights": {
        **_WHOSE,
        "date": Column("date", "The local date of the evening, if known."),
        "onset_time": Column("time", "The local clock when sleep began, if known."),
        "wake_time": Column("time", "The local clock when it ended, if known."),
        "onset_s": seconds("When sleep began, from the recording's first sample."),
        "wake_s": seconds("When it ended, from the recording's first sample."),
        **columns_of("nights", 2),
    },
    "summary": {
        **_SUBJECT,
        "included": Column("boolean", "Whether valid_days reaches --valid-days."),
        "reason": Column("text", "Why the subject is not included."),
        "recordings": Column("integer", "The subject's recordings that have results."),
        "place": Column("text", "Where their sensors were worn, with spaces between the places."),
        "days": Column("integer", "Days that the recordings touch. A shared date counts once."),
        "valid_days": Column("integer", "Those whose worn time reaches --valid-hours."),
        "valid_nights": Column("integer", "Valid nights. A shared date counts once."),
        **_means(_DAY_FIGURES),
        "sleep_s": seconds("The mean of the valid nights' estimated sleep."),
        **_means(_PARTS),
    },
}

_SCORES = {
    "accuracy": share("Pieces that got the right activity, before smoothing."),
    "macro_f1": share("The mean F1 of the activities that occur, before smoothing."),
}
_TRUTH = {"activity": Column("text", "The labelled activity.")}
SCORE_COLUMNS: dict[str, dict[str, Column]] = {
    "per_class": {
        **_TRUTH,
        "precision": share("Of the pieces given this activity, those that have its label."),
        "recall": share("Of the pieces with this label, those that were given it."),
        "f1": share("The harmonic mean of precision and recall."),
        "support": Column("integer", "Tested pieces with this label."),
        "unanswered": Column("integer", "Those of them that got no verdict."),
    },
    "confusion": {
        **_TRUTH,
        "predicted": Column("text", "The model's verdict."),
        "pieces": Column("integer", "Pieces with this label and this verdict."),
    },
    "per_subject": {
        **_SUBJECT,
        **_SCORES,
        "time_accuracy": share("Labelled time that got the right activity, before smoothing."),
        "pieces": Column("integer", "The subject's tested pieces."),
    },
    "folds": {
        "fold": Column("text", "The fold's name."),
        "subjects": Column("text", "Whose pieces it tests."),
        "training_pieces": Column("integer", "Pieces that its model learned from."),
        "test_pieces": Column("integer", "Pieces that it tests."),
        **_SCORES,
        "missing_in_training": Column("text", "Tested activities that its model never saw."),
        "missing_in_test": Column("text", "Learned activities that it does not test."),
    },
}
DICTIONARY_COLUMNS = {
    "table": Column("text", "The table."),
    "column": Column("text", "The column."),
    "type": Column("text", "text, integer, number, boolean, date or time."),
    "unit": Column("text", "The unit or range, if it has one."),
    "meaning": Column("text", "What it holds."),
}


def activity_column(activity: str) -> str:
    return f"activity_{activity}_s"


def tables_in(results_format: int, activities: Sequence[str] = ()) -> dict[str, dict[str, Column]]:
    """The tables that are made from timelines."""
    tables = {name: dict(columns) for name, columns in _FORMAT_1.items()}
    flags = tables["quality"]["flags"]
    rules = [f"{name}: {flag.rule}." for name, flag in flags_in(results_format).items()]
    tables["quality"]["flags"] = replace(flags, meaning=" ".join([flags.meaning, *rules]))
    if results_format > 1:
        for name, columns in _FORMAT_2.items():
            tables[name] = tables.get(name, {}) | columns
        parts = {
            activity_column(name): seconds(
                "Time in this activity outside the sleep window. It is also 0 where the model "
                "does not tell this activity at the sensor's place."
            )
            for name in activities
        }
        tables["days"] |= parts
        tables["summary"] |= _means(parts)
    return tables


def columns_in(results_format: int, activities: Sequence[str]) -> dict[str, dict[str, Column]]:
    """Of every table that a folder may have."""
    return (
        tables_in(results_format, activities) | SCORE_COLUMNS | {"dictionary": DICTIONARY_COLUMNS}
    )


def table_files(results_format: int) -> list[str]:
    return [f"{name}.csv" for name in (*tables_in(results_format), "dictionary")]

"""Every column of every table. The writer, the reader and dictionary.csv all follow this."""

from fastsax.base.columns import Column, seconds, share
from fastsax.measures import columns_of
from fastsax.measures.flags import FLAGS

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
_WORN = "Time that is neither gap nor non_wear"
_TIME_IN_IT = {
    "duration_s": seconds("The time in this activity or state."),
    "share_of_worn": share("duration_s over worn_s; empty for gap and non_wear."),
}

COLUMNS: dict[str, dict[str, Column]] = {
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
        "date": Column("date", "The local date, if known."),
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
        "flags": Column(
            "text",
            "Reasons for a second look, with spaces between them. "
            + " ".join(f"{name}: {flag.rule}." for name, flag in FLAGS.items()),
        ),
        "duration_s": seconds("The length: activity_s + unclassified_s + gap_s + non_wear_s."),
        "worn_s": seconds(f"{_WORN}."),
        "activity_s": seconds("Time that has an activity."),
        "unclassified_s": seconds("Worn time for which the model has no verdict."),
        "gap_s": seconds("Time in which a channel of the model has no sample."),
        "non_wear_s": seconds("Time in long stretches without movement."),
        "gaps": Column("integer", "The number of gaps."),
        "longest_gap_s": seconds("The length of the longest gap."),
        **columns_of("quality"),
        **_CONFIDENCE,
        "rate_hz": Column("number", "The recording's own sampling rate.", "Hz"),
        "gravity_included": Column("boolean", "Whether its acceleration includes gravity."),
        **_START,
        **_END,
        "time_zone": Column("text", "The zone whose clock changes were followed, if any."),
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
ALL_COLUMNS = COLUMNS | SCORE_COLUMNS | {"dictionary": DICTIONARY_COLUMNS}

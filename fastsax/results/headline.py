"""The few figures that a cohort's summary comes down to, for the command and the report."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fastsax.results.folder import ResultsFolder

_FIGURES = {
    "steps": pl.col("steps"),
    "moderate_or_vigorous_s": pl.col("moderate_s") + pl.col("vigorous_s"),
    "enmo_mg": pl.col("enmo_mg"),
    "sleep_s": pl.col("sleep_s"),
}


@dataclass(frozen=True)
class Spread:
    """One figure of each included subject who has it."""

    values: np.ndarray

    @property
    def quartiles(self) -> list[float]:
        return np.percentile(self.values, [25, 50, 75]).tolist()


def spreads(summary: pl.DataFrame) -> dict[str, Spread]:
    included = summary.filter("included").select(**_FIGURES)
    known = {column.name: column.drop_nulls().to_numpy() for column in included}
    return {name: Spread(values) for name, values in known.items() if len(values)}


def headline(results: ResultsFolder) -> dict[str, Any]:
    """As JSON values. A folder of format 1 has no places, steps or summary."""
    quality, subjects = results.frame("quality"), results.frame("subjects")
    summary = results.frame("summary") if results.manifest["format_version"] > 1 else None
    steps = pl.lit(None) if summary is None else pl.sum("steps")
    totals = subjects.group_by("activity", maintain_order=True).agg(
        pl.sum("duration_s"), steps=steps
    )
    return {
        "recordings": len(quality),
        "subjects": quality["subject"].n_unique(),
        "worn_s": quality["worn_s"].sum(),
        "places": {} if summary is None else dict(Counter(quality["place"]).most_common()),
        "activities": {
            name: {"duration_s": seconds, "steps": count or None}
            for name, seconds, count in totals.rows()
            if seconds
        },
        "included": None if summary is None else summary["included"].sum(),
        "quartiles": {}
        if summary is None
        else {name: spread.quartiles for name, spread in spreads(summary).items()},
    }

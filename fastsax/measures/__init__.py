"""What is worked out by rule and not learned. This is the table of measures."""

from fastsax.base.columns import Column
from fastsax.measures.base import Measure
from fastsax.measures.calibration import Calibration
from fastsax.measures.frames import Framing
from fastsax.measures.intensity import Intensity
from fastsax.measures.likeness import Likeness
from fastsax.measures.quality import Quality
from fastsax.measures.sleep import Sleep
from fastsax.measures.steps import Steps
from fastsax.measures.wear import Wear
from fastsax.measures.wear_ggir import QuarterWear

MEASURES: tuple[type[Measure], ...] = (
    Framing,
    Calibration,
    Wear,
    QuarterWear,
    Quality,
    Likeness,
    Intensity,
    Sleep,
    Steps,
)
"""Each may use what those before it found."""


def columns_of(table: str, since: int) -> dict[str, Column]:
    """What the measures of one results format add to a table."""
    added = (kind.columns.get(table, {}) for kind in MEASURES if kind.since == since)
    return {name: column for each in added for name, column in each.items()}

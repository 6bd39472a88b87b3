"""What is worked out by rule and not learned. This is the table of measures."""

from fastsax.base.columns import Column
from fastsax.measures.base import Measure
from fastsax.measures.frames import Framing
from fastsax.measures.likeness import Likeness
from fastsax.measures.quality import Quality
from fastsax.measures.wear import Wear

MEASURES: tuple[type[Measure], ...] = (Framing, Wear, Quality, Likeness)
"""Each may use what those before it found."""


def columns_of(table: str) -> dict[str, Column]:
    return {n: column for kind in MEASURES for n, column in kind.columns.get(table, {}).items()}

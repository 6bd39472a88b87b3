"""A column of a results table, as its writer, its reader and dictionary.csv know it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    kind: str
    """text, integer, number, boolean, date or time."""
    meaning: str
    unit: str = ""
    decimals: int = 4


def seconds(meaning: str) -> Column:
    return Column("number", meaning, "s")


def share(meaning: str) -> Column:
    return Column("number", meaning, "0 to 1")

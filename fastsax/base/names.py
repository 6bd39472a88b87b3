"""Names as people write them."""

import difflib
import re
from collections.abc import Iterable


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts `p2` before `p10`."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def split_names(names: str | Iterable[str]) -> list[str]:
    """A list, or one string with commas, as a list."""
    parts = names.split(",") if isinstance(names, str) else map(str, names)
    return [part.strip() for part in parts if part.strip()]


def listing(names: Iterable[str], most: int = 50) -> str:
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def plural(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun[:-1] + 'ies' if re.search('[^aeiou]y$', noun) else noun + 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """` (did you mean 'x'?)`, or nothing."""
    close = difflib.get_close_matches(name.casefold(), list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""

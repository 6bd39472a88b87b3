"""Time zones as people name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from fastsax.base.errors import InputError
from fastsax.base.names import suggestion


def known_zone(name: str) -> str:
    """One spelling for each zone: its IANA name, or an offset such as `+01:00`."""
    return str(zone_named(name)).removeprefix("UTC") or "UTC"


def zone_named(name: str) -> tzinfo:
    zone = parse_zone(str(name))
    # "localtime" would mean another zone on each machine.
    if zone is None or str(zone) == "localtime":
        raise InputError(
            f"unknown time zone {name!r}{suggestion(str(name), available_timezones())}; give an "
            "IANA name such as Europe/Berlin, or an offset such as +01:00"
        )
    return zone


def parse_zone(text: str) -> tzinfo | None:
    """An offset such as `Z`, `-0400` or `GMT +1`, or an IANA name in any letter case."""
    text = text.strip().lower()
    if text in ("z", "utc", "gmt"):
        return UTC
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?(?::00)?", text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    name = _zone_names().get(text)
    return ZoneInfo(name) if name else None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}

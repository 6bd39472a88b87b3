"""Units in their usual spellings, and their size in the archive's units."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

STANDARD_GRAVITY_M_S2 = 9.80665


class Unit(NamedTuple):
    measures: str
    """`acc`, `gyro`, `mag` or `time`."""
    name: str
    factor: float
    """To g, rad/s or seconds. A magnetometer keeps its unit."""


G = Unit("acc", "g", 1.0)
MILLI_G = Unit("acc", "mg", 1e-3)
G_64 = Unit("acc", "g/64", 1 / 64)
M_S2 = Unit("acc", "m/s^2", 1 / STANDARD_GRAVITY_M_S2)
RAD_S = Unit("gyro", "rad/s", 1.0)
DEG_S = Unit("gyro", "deg/s", math.pi / 180)
SECONDS = Unit("time", "s", 1.0)
MILLISECONDS = Unit("time", "ms", 1e-3)
MICROSECONDS = Unit("time", "us", 1e-6)
NANOSECONDS = Unit("time", "ns", 1e-9)
DAYS = Unit("time", "days", 86_400.0)

_SECOND = "(?:s|secs?|seconds?)"
_PER_SECOND = f"(?:/{_SECOND}|ps|s-?1?)"
_PER_SECOND_SQUARED = f"(?:/{_SECOND}(?:2|/s|s|quared)|ps[2s]|s-?2|ss)"
_DEGREE = "(?:°|o|d|degs?|degrees?|grad)"
_SPELLINGS = {
    "gs?|g-?force|gn": G,
    "mg|milli-?g": MILLI_G,
    f"(?:m|meters?|metres?){_PER_SECOND_SQUARED}": M_S2,
    f"cm{_PER_SECOND_SQUARED}": Unit("acc", "cm/s^2", M_S2.factor / 100),
    f"mm{_PER_SECOND_SQUARED}": Unit("acc", "mm/s^2", M_S2.factor / 1000),
    f"ft{_PER_SECOND_SQUARED}": Unit("acc", "ft/s^2", M_S2.factor * 0.3048),
    f"rad(?:ians?|s)?{_PER_SECOND}": RAD_S,
    f"mrad{_PER_SECOND}": Unit("gyro", "mrad/s", 1e-3),
    f"{_DEGREE}{_PER_SECOND}": DEG_S,
    f"m{_DEGREE}{_PER_SECOND}": Unit("gyro", "mdeg/s", DEG_S.factor / 1000),
    "rpm": Unit("gyro", "rpm", math.tau / 60),
    "[uμ]t|microtesla": Unit("mag", "uT", 1.0),
    "gauss": Unit("mag", "gauss", 1.0),
    f"{_SECOND}|sek|sekunden|\N{CYRILLIC SMALL LETTER ES}|秒": SECONDS,
    f"m{_SECOND}|millis|milli{_SECOND}": MILLISECONDS,
    f"[uμ]{_SECOND}|micros|micro{_SECOND}": MICROSECONDS,
    f"n{_SECOND}|nanos|nano{_SECOND}": NANOSECONDS,
    "mins?|minutes?": Unit("time", "min", 60.0),
    "h|hours?": Unit("time", "h", 3600.0),
    "days?": DAYS,
}


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Also reads a sensor's counts, such as `g/16384` or `dps/131`."""
    text = unicodedata.normalize("NFKC", text[:40]).lower().replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"[\s^*·_()\[\]]", "", text).replace("per", "/")
    text = re.sub(r"^1/(\d+)g$", r"g/\1", text)
    if counts := re.fullmatch(r"(.+)/([1-9]\d*(?:\.\d+)?)", text):
        whole = parse_unit(counts[1])
        return whole and whole._replace(
            name=f"{whole.name}/{counts[2]}", factor=whole.factor / float(counts[2])
        )
    return next((unit for form, unit in _SPELLINGS.items() if re.fullmatch(form, text)), None)

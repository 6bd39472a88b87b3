"""What a user can tell the readers."""

import codecs
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import tzinfo
from typing import Any

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone
from fastsax.readers import limits
from fastsax.readers.spellings.units import Unit, parse_unit

LAYOUTS = ("auto", "hapt", "motionsense", "dsads", "wisdm", "realworld", "realdisp")
DATE_ORDERS = ("dmy", "mdy", "ymd")
GRAVITY = ("included", "removed")
_UNIT_EXAMPLES = {"acc": "g, mg, m/s2 or g/64", "gyro": "rad/s or deg/s", "time": "s, ms, us or ns"}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of `fastsax.ingest` and a flag of the command.

    They supply what a file does not tell. Where a file does tell, it wins, unless its values
    speak against it.
    """

    layout: str = "auto"
    rate: float | None = None
    acc_unit: str | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    gravity: str | None = None
    columns: str | Sequence[str] | Mapping[str, str | int] | None = None
    date_order: str | None = None
    time_zone: str | None = None
    encoding: str | None = None
    subject: str | None = None
    pattern: str | None = None
    labels: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--layout", self.layout, LAYOUTS),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--gravity", self.gravity, GRAVITY),
        ):
            if value is not None and value not in choices:
                raise InputError(f"{flag} {value}: choose from {', '.join(choices)}")
        if self.rate is not None:
            object.__setattr__(self, "rate", checked_rate(self.rate, "--rate"))
        if self.subject is not None:
            object.__setattr__(self, "subject", str(self.subject))
        for measures, examples in _UNIT_EXAMPLES.items():
            text, unit = getattr(self, f"{measures}_unit"), self.unit(measures)
            if text is not None and (unit is None or unit.measures != measures):
                raise InputError(f"--{measures}-unit {text}: not such a unit; try {examples}")
        if self.time_zone is not None and self.zone is None:
            raise InputError(
                f"--time-zone {self.time_zone}: give a name like Europe/Berlin, or an offset "
                "like +01:00"
            )
        try:
            b"\n\0\0\0".decode(codecs.lookup(self.encoding or "utf-8").name, "replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {self.encoding}: unknown; try cp1252 or gbk") from None

    def unit(self, measures: str) -> Unit | None:
        return parse_unit(str(getattr(self, f"{measures}_unit", None) or ""))

    @property
    def zone(self) -> tzinfo | None:
        return parse_zone(self.time_zone) if self.time_zone else None

    def deciding_samples(self) -> dict[str, Any]:
        """The options given that can change a table's samples, for `Source.options`."""
        apart = ("layout", "subject", "pattern", "labels")
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in apart}
        given |= {f"{what}_unit": u.name for what in _UNIT_EXAMPLES if (u := self.unit(what))}
        return {key: value for key, value in given.items() if value is not None}


def checked_rate(rate_hz: Any, origin: object, cure: str = "") -> float:
    try:
        if limits.SLOWEST_HZ <= float(rate_hz) <= limits.FASTEST_HZ:
            return float(rate_hz)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{origin}: a rate of {rate_hz} Hz; raw motion data has "
        f"{limits.SLOWEST_HZ:g} to {limits.FASTEST_HZ:g} samples a second{cure}"
    )

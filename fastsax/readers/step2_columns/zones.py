"""Wall-clock stamps across the changes to and from summer time."""

from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.notes import Notes
from fastsax.readers.spellings.stamps import EPOCH, HOUR_US

_QUARTER_US = HOUR_US / 4  # every zone changes on a quarter of an hour
_MINUTE_US = 60e6


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """The moment with the fixed offset that `zone` has then; a naive one is read in that zone."""
    local = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()))


class WallStamps:
    """Takes batches of wall times in order. With a zone it gives UTC; without, it only checks."""

    def __init__(self, zone: tzinfo | None, origin: str, notes: Notes) -> None:
        self._zone, self._origin, self._notes = zone, origin, notes
        self._last_us = np.nan
        self._offset_us = np.nan
        self._second_pass = False

    def __call__(self, wall_us: np.ndarray) -> np.ndarray:
        if not len(wall_us):
            return wall_us
        if not self._zone and np.ptp(wall_us) < 0.9 * HOUR_US > abs(wall_us[0] - self._last_us):
            self._last_us = wall_us[-1]
            return wall_us
        known = np.abs(wall_us) < 1e16
        times_us = wall_us[known]
        if not len(times_us):
            return wall_us
        before_us = np.append(self._last_us, times_us[:-1])
        self._last_us = times_us[-1]
        if not self._zone:
            for row in np.flatnonzero(np.abs(np.abs(times_us - before_us) - HOUR_US) <= _MINUTE_US):
                self._check_jump(before_us[row], times_us[row])
            return wall_us
        rows = np.flatnonzero(np.floor(times_us / _QUARTER_US) != np.floor(before_us / _QUARTER_US))
        offsets_us = [self._offset_us, *(self._offset_at(before_us[r], times_us[r]) for r in rows)]
        result = wall_us.copy()
        result[known] -= np.repeat(offsets_us, np.diff([0, *rows, len(times_us)]))
        return result

    def _check_jump(self, before_us: float, after_us: float) -> None:
        before, after = _moment(before_us), _moment(after_us)
        if after.minute or after.hour not in (23, 0, 1, 2, 3, 4):
            return
        jump = f"the clock jumps from {before:%Y-%m-%d %H:%M:%S} to {after:%H:%M:%S}"
        if after < before:
            raise InputError(
                f"{self._origin}: {jump}, as when summer time ends; pass --time-zone, such as "
                "--time-zone Europe/Berlin"
            )
        self._notes.warn(f"{jump}, kept as a gap; if summer time began there, pass --time-zone")

    def _offset_at(self, before_us: float, now_us: float) -> float:
        now = _moment(now_us).replace(tzinfo=self._zone)
        first, second = (now.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
        step_us = now_us - before_us
        self._second_pass = first > second and (self._second_pass or step_us < -_QUARTER_US)
        offset_us = (second if self._second_pass else first).total_seconds() * 1e6
        ran_through = abs(step_us) <= _MINUTE_US and offset_us != self._offset_us
        if first < second or ran_through:
            so_far = first if np.isnan(self._offset_us) else timedelta(microseconds=self._offset_us)
            offset = now.replace(tzinfo=timezone(so_far)).isoformat()[-6:]
            raise InputError(
                f"{self._origin}: the clock runs through {now:%Y-%m-%d %H:%M} without following "
                f"summer time in {self._zone}; pass its fixed offset: --time-zone={offset} if it "
                "was right at the start"
            )
        self._offset_us = offset_us
        return offset_us


def _moment(wall_us: float) -> datetime:
    return EPOCH + timedelta(microseconds=float(wall_us))

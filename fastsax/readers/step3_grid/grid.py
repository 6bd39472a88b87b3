"""Puts ordered samples on a uniform grid: gaps become NaN, and faster sensors are low-passed."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax.base.errors import InputError
from fastsax.base.recording import UNLABELLED, Stretch
from fastsax.base.spread import spread
from fastsax.readers import limits
from fastsax.readers.notes import Notes, in_seconds
from fastsax.readers.spellings.stamps import DAY_US
from fastsax.readers.step3_grid.order import WINDOW_ROWS
from fastsax.readers.step3_grid.pace import (
    USUAL_HZ,
    beat_us,
    beats_in,
    pace,
    typical_step_us,
    whole_steps,
)
from fastsax.readers.step3_grid.packed import Backlog
from fastsax.readers.step3_grid.stream import Block

GAP_STEPS = 3.25
"""Up to two lost samples are bridged."""
LONGEST_BRIDGE_US = 250_000.0
_LOST_STEPS = 1.75
_ROUNDING_US = 1050.0
_GAPS_TOLD = 5

_Plan = Stretch | Callable[[], np.ndarray]
"""A stretch, or the call that gives its signal on any thread."""


def grid_rate_hz(first: Block, declared_hz: float | None) -> float | None:
    """The declared rate if the stamps bear it out, or else the simplest that they do.

    Stamps that must be interpolated anyway go to a usual rate nearby, so that the recordings of
    one study share theirs.
    """
    step_us = typical_step_us(first.time_us)
    if not step_us:
        return declared_hz
    measured_hz = 1e6 / step_us
    if declared_hz and abs(measured_hz / declared_hz - 1) <= 0.05:
        return declared_hz
    for digits in (0, 1, 2):
        rate_hz = round(measured_hz, digits)
        close = abs(rate_hz / measured_hz - 1) <= 0.005
        exact = digits < 2 or rate_hz < 20
        if (
            close
            and exact
            and _snapped((first.time_us - first.time_us[0]) * rate_hz / 1e6, rate_hz) is not None
        ):
            return rate_hz
    usual_hz = min(USUAL_HZ, key=lambda rate_hz: abs(rate_hz - measured_hz))
    for rate_hz, slack in (usual_hz, 0.03), (round(measured_hz), 0.005):
        if abs(rate_hz / measured_hz - 1) <= slack:
            return float(rate_hz)
    return float(f"{measured_hz:.3g}")


def _tolerance(rate_hz: float) -> float:
    return min(_ROUNDING_US * rate_hz / 1e6, 0.45)


def _snapped(position: np.ndarray, rate_hz: float) -> np.ndarray | None:
    """Whole positions, if the stamps miss them by no more than rounding to milliseconds would."""
    whole = np.rint(position)
    if np.abs(position - whole).max() <= _tolerance(rate_hz) and (np.diff(whole) > 0).all():
        return whole
    return None


def _made(plan: _Plan) -> Stretch:
    return plan if isinstance(plan, Stretch) else Stretch(plan())


class Resampler:
    """Yields a stream on the grid `origin_us + i / rate_hz`, from i = 0 to the stream's end."""

    def __init__(
        self, first: Block, origin_us: float, rate_hz: float, name: str, notes: Notes
    ) -> None:
        self._origin_us, self._rate_hz, self._name, self._notes = origin_us, rate_hz, name, notes
        step_us, many_lost = pace(first.time_us)
        notes.revised |= many_lost
        self._step_us = step_us or 1e6 / rate_hz
        jitter_us = np.quantile(first.steps_us, 0.95, method="lower") if len(first) > 20 else 0
        self._gap_us = max(GAP_STEPS * self._step_us, min(2.5 * jitter_us, LONGEST_BRIDGE_US))
        self._next = 0
        self._missing = 0.0
        self._gap_count, self._gaps_us = 0, 0.0
        self._longest_gaps_us: list[tuple[float, float]] = []
        self._bridged, self._first_bridge_us = 0, 0.0

    def __call__(self, blocks: Iterator[Block], may_run_ahead: bool = False) -> Iterator[Stretch]:
        """Only a stream that is read to its end may run ahead, or its notes would vary."""
        return (spread if may_run_ahead else map)(_made, self._planned(blocks))

    def _planned(self, blocks: Iterator[Block]) -> Iterator[_Plan]:
        last: Block | None = None
        last_position = last_us = -np.inf
        scale, backlog = self._rate_hz / 1e6, Backlog(self._origin_us, self._rate_hz / 1e6)
        for block in self._low_passed(blocks):
            self._missing -= len(block)
            seam_us, last_us = block.ends_us[0] - last_us, block.ends_us[1]
            drifts, is_on_grid = self._fit(block)
            if not (block.is_packed and backlog.goes_on(is_on_grid)):
                yield from backlog.flush()
            if is_on_grid:
                start, self._next = self._next, self._next + len(block)
                last, last_position = block[-1:], self._next - 1
                if block.is_packed:
                    yield from backlog.add(block, start, self._next, is_on_grid)
                else:
                    yield Stretch(block.values, block.label)
                continue
            if drifts and last and self._is_unbroken(last_position, seam_us, block):
                self._notes.say(f"interpolated onto a grid of {self._rate_hz:g} Hz")
                yield from self._drawn_on(last, last_position, block, backlog)
                last, last_position = block[-1:], (last_us - self._origin_us) * scale
                continue
            yield from backlog.flush()
            position = (block.time_us - self._origin_us) * scale
            whole = _snapped(position, self._rate_hz)
            if whole is not None and whole[0] > last_position:
                position = whole
            else:
                self._notes.say(f"interpolated onto a grid of {self._rate_hz:g} Hz")
            if last:
                block = Block.join([last, block])
                position = np.maximum(np.append(last_position, position), last_position)
            last, last_position = block[-1:], position[-1]
            yield from self._interpolated(block, position)
        yield from backlog.flush()
        if last and self._next - last_position < 0.5:
            yield Stretch(last.values, last.label)

    def close(self) -> None:
        """Tell what the stream lacks."""
        if self._gap_count:
            self._notes.damage(self._gaps_in_words(), warn=False)
        if self._bridged:
            count = f"{self._bridged:,} lost samples" if self._bridged > 1 else "1 lost sample"
            self._notes.damage(
                f"interpolation bridges {count}, {in_seconds(self._bridged * self._step_us)} in "
                f"all, the first at {in_seconds(self._first_bridge_us)}",
                warn=self._bridged * self._step_us > 0.01 * self._next * 1e6 / self._rate_hz,
            )

    def _gaps_in_words(self) -> str:
        told = sorted(self._longest_gaps_us, key=lambda gap: gap[1])
        total = in_seconds(self._gaps_us)
        if self._gap_count == 1:
            return (
                f"samples are missing in a gap of {total}, which starts at {in_seconds(told[0][1])}"
            )
        *others, last = (f"{in_seconds(at)} ({in_seconds(length)} long)" for length, at in told)
        which = "that" if self._gap_count == len(told) else f"of which the {len(told)} longest"
        return (
            f"samples are missing for {total} in all, in {self._gap_count:,} gaps {which} start "
            f"at {', '.join(others)} and {last}"
        )

    def _fit(self, block: Block) -> tuple[bool, bool]:
        """Whether some stamps lie between the grid's points, and whether all go on along them."""
        scale, slack = self._rate_hz / 1e6, _tolerance(self._rate_hz)
        rows, marks_us = block.marks
        some = (marks_us - self._origin_us) * scale
        if np.abs(some - np.rint(some)).max() > slack:
            return True, False
        if block.is_packed:  # whose marks tell all
            return False, bool(np.abs(some - rows - self._next).max() <= slack)
        is_on_grid = block.kernels.grid.is_on_grid
        return False, is_on_grid(block.time_us, self._origin_us, scale, self._next, slack)

    def _is_unbroken(self, last_position: float, seam_us: float, block: Block) -> bool:
        """With no sample lost and no labels, there is nothing to do but interpolate."""
        longest_us = max(block.step_range_us[1], seam_us)
        follows = (block.ends_us[0] - self._origin_us) * (self._rate_hz / 1e6) > last_position
        return follows and block.label is None and longest_us <= _LOST_STEPS * self._step_us

    def _drawn_on(
        self, last: Block, last_position: float, block: Block, backlog: Backlog
    ) -> Iterator[_Plan]:
        """As `_interpolated`, for an unbroken block, without the cost of joining it to `last`."""
        interpolate, scale = block.kernels.grid.interpolate, self._rate_hz / 1e6
        first, final = ((end_us - self._origin_us) * scale for end_us in block.ends_us)
        inside = max(int(np.ceil(first)), self._next)
        stop = max(int(np.floor(final + 1e-6)) + 1, inside)
        if inside > self._next and not backlog.goes_on(is_on_grid=False):
            ends, values = np.array([last_position, first]), Block.join([last, block[:1]]).values
            yield Stretch(interpolate(ends, 0, 1, values, self._next, inside))
        self._next = stop
        if block.is_packed:
            yield from backlog.add(block, inside, stop, is_on_grid=False)
            return
        for start in range(inside, stop, 2 * WINDOW_ROWS):
            span = start, min(start + 2 * WINDOW_ROWS, stop)
            yield partial(interpolate, block.time_us, self._origin_us, scale, block.values, *span)

    def _gaps(self, block: Block) -> np.ndarray:
        """Whether each row is the last before a gap."""
        gap = np.append(block.steps_us > self._gap_us, False)
        short = np.flatnonzero(gap[:-1] & (block.steps_us <= LONGEST_BRIDGE_US))
        if len(short) > 3:  # a phone that slows down for a while has lost nothing
            around = sliding_window_view(np.pad(block.steps_us, 3, "reflect"), 7)[short]
            gap[short] = block.steps_us[short] > 2.5 * np.median(around, axis=1)
        return gap

    def _interpolated(self, block: Block, position: np.ndarray) -> Iterator[Stretch]:
        gap = self._gaps(block)
        self._account(block, gap[:-1])
        any_gap = bool(gap.any())
        rows = np.arange(len(block), dtype=float)
        stop = int(np.floor(position[-1] + 1e-6)) + 1
        for start in range(self._next, stop, 2 * WINDOW_ROWS):
            grid = np.arange(start, min(start + 2 * WINDOW_ROWS, stop), dtype=float)
            before = int(np.searchsorted(position, start)) - 1
            if (before < 0 or gap[before]) and grid[-1] + 1 < position[
                min(before + 1, len(block) - 1)
            ]:
                yield Stretch(np.full((len(block.values), len(grid)), np.nan, np.float32))
                continue
            row = np.interp(grid, position, rows)
            left = row.astype(np.intp)
            weight = (row - left).astype(np.float32)
            right = left + (weight > 0)
            lost = np.zeros(len(grid), bool)
            if any_gap:
                # Beside a gap, a sample within half a step stands in; nothing is drawn across.
                inside = np.flatnonzero(gap[left] & (weight > 0))
                nearest = left[inside] + (weight[inside] > 0.5)
                left[inside] = right[inside] = nearest
                lost[inside] = np.abs(position[nearest] - grid[inside]) > 0.5
            if start < position[0]:
                lost |= grid < position[0] - 0.5
            low, signal = block.values.take(left, axis=1), block.values.take(right, axis=1)
            signal -= low
            signal *= weight
            signal += low
            label = None if block.label is None else block.label[left]
            if lost.any():
                signal[:, lost] = np.nan
                if label is not None:
                    label[lost] = UNLABELLED
            yield Stretch(signal, label)
        self._next = max(self._next, stop)

    def _account(self, block: Block, gap: np.ndarray) -> None:
        longer = np.flatnonzero(block.steps_us > _LOST_STEPS * self._step_us)
        if len(bridges := longer[~gap[longer]]):
            # Under jitter or in bursts, a long step has lost nothing.
            spans = whole_steps(np.where(gap, self._step_us, block.steps_us), self._step_us)
            lost = 0
            if spans is not None:
                lost = int((spans[bridges] - 1).sum())
            elif step_us := beat_us(block.time_us):
                lost = beats_in(block.steps_us[~gap], step_us) - int(np.count_nonzero(~gap))
            if lost > 0:
                if not self._bridged:
                    self._first_bridge_us = block.time_us[bridges[0]] - self._origin_us
                self._bridged += lost
        if not len(rows := longer[gap[longer]]):
            return
        gaps_us = block.steps_us[rows] - self._step_us
        starts_us = block.time_us[rows] + self._step_us - self._origin_us
        longest = [(gaps_us[i], starts_us[i]) for i in np.argsort(-gaps_us)[:_GAPS_TOLD]]
        self._longest_gaps_us = sorted(self._longest_gaps_us + longest, reverse=True)[:_GAPS_TOLD]
        self._gap_count += len(rows)
        self._gaps_us += gaps_us.sum()
        self._missing += block.steps_us[rows].sum() * self._rate_hz / 1e6
        check_gaps(self._name, gaps_us.max(), self._missing)

    def _low_passed(self, blocks: Iterator[Block]) -> Iterator[Block]:
        before: Block | None = None
        for block, after in pairwise(chain(blocks, [None])):
            assert block is not None
            ratio = 1.0
            if block.shortest_us * self._rate_hz < 0.9e6:
                steps_us = block.steps_us[block.steps_us <= self._gap_us]
                ratio = 1e6 / self._rate_hz / steps_us.mean() if len(steps_us) else 1.0
            yield self._filtered(before, block, after, ratio) if ratio > 1.1 else block
            before = block

    def _filtered(
        self, before: Block | None, block: Block, after: Block | None, ratio: float
    ) -> Block:
        from scipy.signal import firwin, oaconvolve  # slow to import, and seldom needed

        self._notes.say(f"low-passed at {0.4 * self._rate_hz:g} Hz before its rate was lowered")
        ratio = min(ratio, WINDOW_ROWS / 32)
        reach = int(np.ceil(16 * ratio))
        taps = firwin(2 * reach + 1, 0.85 / ratio)[None]
        lead = [before[-reach:]] if before else []
        wide = Block.join([*lead, block, *([after[:reach]] if after else [])])
        values = wide.values.copy()
        # Filtered run by run, so that neither a gap nor an empty cell leaks into its neighbours.
        finite = np.isfinite(values)
        breaks = self._gaps(wide)[:-1] | (finite[:, 1:] != finite[:, :-1]).any(axis=0)
        for start, stop in pairwise([0, *(np.flatnonzero(breaks) + 1), len(wide)]):
            if stop - start > 2 and (whole := finite[:, start]).any():
                run = values[whole, start:stop].astype(float)
                run = np.pad(run, [(0, 0), (reach, reach)], "reflect", reflect_type="odd")
                values[whole, start:stop] = oaconvolve(run, taps, "valid", axes=1)
        first = len(lead[0]) if lead else 0
        return Block(block.time_us, values[:, first : first + len(block)], block.label)


def check_gaps(name: object, longest_us: float, missing_samples: float) -> None:
    if longest_us > limits.GAP_DAYS * DAY_US:
        raise InputError(
            f"{name}: the clock jumps ahead by {longest_us / DAY_US:,.0f} days, and a gap may last "
            f"{limits.GAP_DAYS} at most; correct the stamps, or split the file there"
        )
    if missing_samples > limits.MISSING_SAMPLES:
        raise InputError(
            f"{name}: its gaps come to over {limits.MISSING_SAMPLES:,} samples; "
            "split the file at the long ones"
        )

"""Idle sleep in a table, where the device's last value is written again and again."""

import numpy as np

IDLE_REPEAT_S = 5.0


class Repeats:
    """Finds the long runs in which every sample equals the one before it."""

    def __init__(self, rate_hz: float) -> None:
        self._shortest = round(IDLE_REPEAT_S * rate_hz)
        self._last = np.full(3, np.nan)
        self._last_change = -1
        self._runs: list[tuple[int, int]] = []

    def add(self, acc: np.ndarray, first_sample: int) -> None:
        changed = np.append(
            (acc[:, 0] != self._last).any(), (acc[:, 1:] != acc[:, :-1]).any(axis=0)
        )
        self._last = acc[:, -1].copy()
        self._note(np.flatnonzero(changed) + first_sample)

    def close(self, samples: int) -> list[tuple[int, int]]:
        if self._last_change >= 0:
            self._note(np.array([samples]))
        return self._runs

    def _note(self, changes: np.ndarray) -> None:
        changes = np.append(self._last_change, changes)
        for at in np.flatnonzero(np.diff(changes) > self._shortest):
            self._runs.append((int(changes[at]) + 1, int(changes[at + 1])))
        self._last_change = int(changes[-1])

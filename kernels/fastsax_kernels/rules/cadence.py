"""The tones by which a cadence is known, for windows like those of the everyday method."""

import numpy as np

from fastsax_kernels.rules.everyday import RATE_HZ, TAPER, WINDOW

CADENCES_HZ = np.arange(16, 77) / 20
_TONE_STEP_HZ = 0.1
_TONES_HZ = np.arange(4, 62) * _TONE_STEP_HZ
_MULTIPLES = ({1: 1.0, 2: 0.4}, {0.5: 0.5, 1: 0.4, 1.5: 0.4})
"""Of the cadence, with their weights: in the norm, and in the three axes."""


def _waves() -> np.ndarray:
    seconds = (np.arange(WINDOW) - (WINDOW - 1) / 2) / RATE_HZ
    waves = np.exp(2j * np.pi * np.outer(_TONES_HZ, seconds)) * TAPER
    return waves - waves.sum(axis=1, keepdims=True) * TAPER / TAPER.sum()  # Blind to gravity.


def _near(multiple: float) -> np.ndarray:
    """A bell over the nearest tones. Straight lines would put every peak on a tone."""
    apart = np.abs(multiple * CADENCES_HZ[:, None] - _TONES_HZ) / _TONE_STEP_HZ
    return np.where(apart < 2.6, np.exp(-(apart**2)), 0)


WAVES = _waves()
"""`(tone, time)`."""
SERIES = np.hstack([sum(w * _near(k) for k, w in each.items()) for each in _MULTIPLES])
"""`(cadence, tone)`, with the norm's tones before those of the axes."""

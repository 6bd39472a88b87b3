"""Constants and small rules of the kernels for cyclic movement, which both backends follow."""

import math

import numpy as np

TIE = 1e-9
"""Correlations this close count as equal, so that rounding picks no shift and no segment."""

CLIP_BAND = 0.01
"""A sensor saturates within this share of its nominal range: at 127/64 g for 8 bits and 2 g."""

RIDGE = 1e-9
"""As a share of the signal's energy. A pure sine has no unique autoregressive fit without it."""

PEAK_COUNT = 3
PEAK_BAR_STEP = 0.02

NEARLY_BEST = 0.8
"""The first autocorrelation peak with this share of the highest is the period, not a multiple."""


def gaussian_radius(sigma: float) -> int:
    return math.ceil(4 * sigma)


def slope_weights(sigma: float, dtype: np.dtype) -> np.ndarray:
    """Smoothed, sample i + 1 exceeds sample i by the sum of weight[k] * (x[i + 1 + k] - x[i - k]).

    In this form a flat stretch has a slope of exactly 0, whatever its offset.
    """
    half = np.exp(-0.5 * (np.arange(gaussian_radius(sigma) + 1) / sigma) ** 2)
    return (-np.diff(half, append=0) / (2 * half.sum() - half[0])).astype(dtype)

"""A sensor's gain and offset, from the still moments in which it has to measure 1 g.

The still points and their weights are those of van Hees et al. (2014). They project the points
onto the sphere again and again; this minimises the same distances directly, and settles closer.
"""

import numpy as np

from fastsax.base.columns import Column
from fastsax.measures.base import Findings, Measure

_LARGEST_MEAN_G = 2
_FEWEST_POINTS, _MOST_FITTED = 10, 50_000
_REACH_G = 0.3
_MOST_WEIGHT = 100
_MOST_ROUNDS, _SETTLED = 100, 1e-7
# As a share of the points' weight. It holds what the points cannot tell at "no correction".
_RESTRAINT = 1e-5
# No working sensor is off by more. Beyond this, the points were not at rest or not in g.
_MOST_CHANGE = 0.25

_COLUMNS = {
    "calibrated": Column(
        "boolean", "Whether the measures used a corrected signal. If not, notes says why."
    ),
    "calibrated_error_mg": Column(
        "number", "The mean distance from 1 g at rest, after the correction.", "mg", 1
    ),
    **{
        f"gain_{axis}": Column("number", "Corrected = gain * recorded + offset.", "", 5)
        for axis in "xyz"
    },
    **{
        f"offset_{axis}_mg": Column("number", f"What is added to gain_{axis} * recorded.", "mg", 2)
        for axis in "xyz"
    },
}


class Calibration(Measure):
    stage, since, columns = "before", 2, {"quality": _COLUMNS}

    def conclude(self, whole: None, found: Findings) -> None:
        found.quality["calibrated"] = False
        if not self.options.calibration or self.setup.accelerometer is None:
            return
        points, _ = found.frames.at_rest(self.setup.accelerometer, found.filled)
        points = points[:, (np.abs(points) < _LARGEST_MEAN_G).all(axis=0)]
        if points.shape[1] < _FEWEST_POINTS:
            found.notes.append("not calibrated: too few still moments")
        elif points.min(axis=1).max() >= -_REACH_G or points.max(axis=1).min() <= _REACH_G:
            found.notes.append("not calibrated: the still moments do not cover the sphere")
        elif (correction := fit_sphere(points[:, :: points.shape[1] // _MOST_FITTED + 1])) is None:
            found.notes.append("not calibrated: the fit did not help")
        else:
            found.correction = correction
            found.quality |= {
                "calibrated": True,
                "calibrated_error_mg": 1000 * _error_g(points, correction),
                **{f"gain_{axis}": float(g) for axis, g in zip("xyz", correction[0], strict=True)},
                **{
                    f"offset_{axis}_mg": 1000 * float(offset_g)
                    for axis, offset_g in zip("xyz", correction[1], strict=True)
                },
            }


def fit_sphere(points: np.ndarray) -> np.ndarray | None:
    """`(gain or offset, axis)` that puts `(axis, point)` on the unit sphere, if that helps."""
    none = np.array([[1.0] * 3, [0.0] * 3])
    fit = none.copy()
    for _ in range(_MOST_ROUNDS):
        moved = fit[0, :, None] * points + fit[1, :, None]
        norm = np.maximum(np.sqrt(np.einsum("ij,ij->j", moved, moved)), 1e-9)
        weight = 1 / np.maximum(np.abs(norm - 1), 1 / _MOST_WEIGHT)
        slopes = np.vstack([moved * points, moved]) / norm
        weighted, restraint = slopes * weight, _RESTRAINT * weight.sum()
        change = np.linalg.solve(
            weighted @ slopes.T + restraint * np.eye(6),
            weighted @ (1 - norm) + restraint * (none - fit).ravel(),
        )
        fit += change.reshape(2, 3)
        if np.abs(change).max() < _SETTLED or np.abs(fit - none).max() > 1:
            break
    fit = fit.round(5)  # As quality.csv has it, so that users can repeat the correction.
    is_sound = np.abs(fit - none).max() <= _MOST_CHANGE
    return fit if is_sound and _error_g(points, fit) < _error_g(points, none) else None


def _error_g(points: np.ndarray, fit: np.ndarray) -> float:
    moved = fit[0, :, None] * points + fit[1, :, None]
    return float(np.abs(np.linalg.norm(moved, axis=0) - 1).mean())

"""Calibration, ENMO, non-wear and sleep in the other Python packages, from samples in memory."""

import warnings
from collections.abc import Callable

import numpy as np

_EPOCH_S = 5


def with_skdh(signal: np.ndarray, rate_hz: float, start: np.datetime64) -> Callable[[], float]:
    """The call returns the mean ENMO in mg."""
    from skdh.activity.metrics import metric_enmo
    from skdh.preprocessing import (
        AccelThresholdWearDetection,
        CalibrateAccelerometer,
        GetDayWindowIndices,
    )
    from skdh.sleep import Sleep

    time = (
        start.astype("datetime64[ms]").astype(float) / 1000 + np.arange(signal.shape[1]) / rate_hz
    )
    recorded = np.ascontiguousarray(signal.T, np.float64)

    def call() -> float:
        with warnings.catch_warnings(action="ignore"):
            given = {"time": time, "accel": recorded, "fs": rate_hz}
            given["accel"] = CalibrateAccelerometer().predict(**given).get("accel", recorded)
            enmo = metric_enmo(given["accel"], wlen=round(_EPOCH_S * rate_hz))
            wear = AccelThresholdWearDetection().predict(**given)["wear"]
            days = GetDayWindowIndices(bases=[12], periods=[24]).predict(time=time, fs=rate_hz)
            Sleep(day_window=(12, 24)).predict(**given, wear=wear, day_ends=days["day_ends"])
        return 1000 * float(enmo.mean())

    return call


def with_wristpy(signal: np.ndarray, rate_hz: float, start: np.datetime64) -> Callable[[], float]:
    """The call returns the mean ENMO in mg."""
    import polars as pl
    from wristpy.core.models import Measurement
    from wristpy.processing import analytics, calibration, metrics

    elapsed = (np.arange(signal.shape[1]) * (1e9 / rate_hz)).astype("timedelta64[ns]")
    recorded = Measurement(
        measurements=np.ascontiguousarray(signal.T, np.float64),
        time=pl.Series("time", start + elapsed),
    )

    def call() -> float:
        corrected = calibration.CalibrationDispatcher("gradient").run(
            recorded, return_input_on_error=True
        )
        enmo = metrics.euclidean_norm_minus_one(corrected)
        metrics.detect_nonwear(corrected)
        analytics.GgirSleepDetection(
            metrics.angle_relative_to_horizontal(corrected)
        ).run_sleep_detection()
        return 1000 * float(enmo.measurements.mean())

    return call

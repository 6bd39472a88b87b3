"""The fit of each cadence, from which steps are counted."""

from collections.abc import Callable

import numpy as np

from fastsax.bench.cases.everyday import movement
from fastsax.bench.inputs import between
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels import Kernels
from fastsax_kernels.rules.cadence import SERIES, WAVES
from fastsax_kernels.rules.everyday import WINDOW


def _with_norm(rng: np.random.Generator, *samples: int) -> tuple:
    x, starts = movement(rng, *samples)
    return np.vstack([np.linalg.norm(x, axis=0), x]), starts[::2].copy()


def _draw(rng: np.random.Generator) -> tuple:
    """Also dead, and with a gap."""
    x, _ = _with_norm(rng, between(rng, WINDOW, 400))
    x *= rng.random() > 0.1
    if rng.random() < 0.3:
        x[:, between(rng, 0, x.shape[1] - 1)] = np.nan
    return x, rng.integers(x.shape[1] - WINDOW + 1, size=between(rng, 0, 40))


def _with_blas(x: np.ndarray, starts: np.ndarray) -> Callable:
    waves = np.ascontiguousarray(WAVES.T, np.complex64).view(np.float32)
    series = SERIES.astype(np.float32)

    def fits() -> np.ndarray:
        parts = (np.lib.stride_tricks.sliding_window_view(x, WINDOW, 1)[:, starts] @ waves) ** 2
        power = parts[..., ::2] + parts[..., 1::2]
        fit = series @ np.sqrt(np.hstack([power[0], power[1:].sum(axis=0)])).T
        return (fit / fit.max(axis=0)) ** 2

    return fits


CASES = [
    Case(
        "cadence_fits",
        _draw,
        within(float32=1e-4),
        benchmarks=[
            Benchmark(
                "cadence of steps",
                _with_norm,
                lambda *arrays, backend="numba": Kernels(backend).cadence.cadence_fits(*arrays),
                [Peer("NumPy's matrix product in float32", _with_blas)],
                unit="windows",
                items=lambda x, starts: len(starts),
            )
        ],
    )
]

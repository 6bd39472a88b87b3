"""Quantile, uniform and normal bins, and pyts's classes that rest on them."""

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.peers.drop_ins import drop_in, fit_transform
from fastsax.bench.table import Benchmark, Case


def _rows(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    x = signals(rng, between(rng, 1, 9), pick(rng, [1, 2, 9, 64, 333, 2500]), gaps=False)
    return x.astype(np.float64), pick(rng, [2, 3, 4, 5, 6, 26, 100])


def _draw_bins(rng: np.random.Generator) -> tuple:
    x, n_bins = _rows(rng)
    cuts = rng.choice(np.append(x, np.inf), (pick(rng, [1, len(x)]), n_bins - 1))
    return x, cuts, pick(rng, [np.uint8(0), np.uint32(97), np.int64(0)])


def _sax(strategy: str) -> Benchmark:
    use = fit_transform(strategy=strategy)
    return drop_in("pyts.SymbolicAggregateApproximation", f"{strategy} bins", use, must=5)


CASES = [
    Case(
        "quantile_cuts",
        lambda rng: (*_rows(rng), pick(rng, [1e-8, 0.1])),
        benchmarks=[_sax("quantile"), drop_in("pyts.KBinsDiscretizer", "", fit_transform())],
    ),
    Case("uniform_cuts", _rows, benchmarks=[_sax("uniform")]),
    Case("bin_rows", _draw_bins, benchmarks=[_sax("normal")]),
]

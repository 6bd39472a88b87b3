"""Z-normalisation, PAA and SAX."""

from functools import partial
from typing import Any

import numpy as np

import fastsax
from fastsax.bench.inputs import between, noise, pick, signals
from fastsax.bench.peers import sax_libraries as peers
from fastsax.bench.table import Benchmark, Case, exactly, within
from fastsax_kernels import Kernels
from fastsax_kernels.reference import sax as reference
from fastsax_kernels.rules.symbols import REMAINDERS


def _windowed(rng: np.random.Generator) -> tuple[np.ndarray, int, int, int]:
    n_segments = pick(rng, [1, 3, 8, 17, 32])
    window = n_segments * pick(rng, [1, 2, 4, 5, 8, 40]) + pick(
        rng, [0, between(rng, 0, n_segments)]
    )
    step = pick(rng, [1, 3, window, window // 2 + 1, window + 5])
    samples = window + pick(rng, [0, between(rng, 0, 40 * step)])
    return signals(rng, between(rng, 1, 20), samples), window, step, n_segments


def _cuts(rng: np.random.Generator) -> np.ndarray:
    return fastsax.breakpoints(pick(rng, [2, 4, 7, 16, 64, 255]))


def _draw_paa(rng: np.random.Generator) -> tuple:
    x, window, _, n_segments = _windowed(rng)
    return x[:, :window].copy(), n_segments, pick(rng, REMAINDERS)


def _draw_moments(rng: np.random.Generator) -> tuple:
    x, window, step, _ = _windowed(rng)
    if rng.random() < 0.5:
        return x, window, step
    window = pick(rng, [32, 127, 128, between(rng, 20, 400)])
    return signals(rng, 3, window + pick(rng, [0, 9, 2500])), window, pick(rng, [1, 1, 2])


def _same_but_on_a_cut(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    x, window, step, n_segments, cuts, normalize = arguments
    rounding = 1e-12 if normalize else 1e-14 * np.abs(cuts).max()
    lowest = reference.sax(x, window, step, n_segments, cuts + rounding, normalize)
    highest = reference.sax(x, window, step, n_segments, cuts - rounding, normalize)
    np.testing.assert_array_equal(got, np.clip(got, lowest, highest), strict=True)
    np.testing.assert_equal(got.shape, expected.shape)


def _public_paa(rng: np.random.Generator) -> tuple:
    x, n_segments, remainder = _draw_paa(rng)
    return x, partial(fastsax.paa, n_segments=n_segments, remainder=remainder)


def _public_digitize(rng: np.random.Generator) -> tuple:
    return _windowed(rng)[0], partial(fastsax.digitize, breakpoints=_cuts(rng))


def _public_sax(rng: np.random.Generator) -> tuple:
    x, window, step, n_segments = _windowed(rng)
    # Cuts that no frame of whole numbers lands on, since rounding would decide its side.
    cuts = _cuts(rng)[:15] + 0.0123
    windows = pick(rng, [{}, {"window": window}, *[{"window": window, "step": step}] * 2])
    return x, partial(
        fastsax.sax, n_segments=n_segments, alphabet_size=len(cuts) + 1, breakpoints=cuts, **windows
    )


def _sax(
    shape: tuple[int, int],
    n_segments: int,
    size: int,
    dtype: str = "float64",
    *,
    window: int | None = None,
    step: int | None = None,
    note: str = "",
    against_pyts: dict[str, float] | None = None,
    **options: Any,
) -> Benchmark:
    sliding = f", window {window} step {step}" if window else ""
    job = peers.Job(
        shape[1], n_segments, size, window, step or 1, options.get("all_threads", False)
    )
    return Benchmark(
        f"sax {shape[0]}x{shape[1]} {dtype}{sliding} -> {n_segments}, size {size}{note}",
        partial(noise, shape=shape, dtype=dtype),
        partial(fastsax.sax, n_segments=n_segments, alphabet_size=size, window=window, step=step),
        peers.of_sax(job, shape[0] > 1, against_pyts),
        reference_rows=max(shape[0] // 8, 1),
        **options,
    )


def _kernel(name: str, *arguments: int) -> Any:
    """For the kernels that only the jobs call."""
    return lambda x, backend: getattr(Kernels(backend).sax, name)(x, *arguments)


_SAX_BENCHMARKS = [
    _sax((200_000, 128), 32, 4, against_pyts={"must": 35, "aim": 50}, over_read=(1.5, 1.2)),
    _sax(
        (200_000, 128), 32, 4, "float32", against_pyts={"must": 35, "aim": 50}, over_read=(2.5, 1.3)
    ),
    _sax((200_000, 150), 30, 7, against_pyts={"must": 22, "aim": 35}),
    *(_sax((50_000, 128), 32, size) for size in (16, 64)),
    *(_sax((50_000, 128), 30, 7, dtype) for dtype in ("float64", "float32")),
    _sax((250_000, 24), 6, 4),
    _sax((64, 100_000), 100, 4),
    _sax((320, 20_000), 4_000, 4, "float32"),
    _sax((160, 400), 32, 4, window=128, step=1),
    _sax((100, 2_500), 10, 7, window=500, step=16),
    _sax((200_000, 128), 32, 4, note=", all threads", all_threads=True),
    _sax((1, 128), 32, 4, note=", one short call", unit="calls", items=lambda x: 1),
]
_ROWS = partial(noise, shape=(50_000, 128))
_BLOCK = partial(noise, shape=(6, 1 << 20), dtype="float32")

CASES = [
    Case(
        "znormalize",
        lambda rng: _windowed(rng)[:1],
        within(1e-12, 2e-7),
        benchmarks=[
            Benchmark("znormalize 50000x128", _ROWS, _kernel("znormalize"), peers.OF_ZNORMALIZE)
        ],
    ),
    Case(
        "paa",
        _draw_paa,
        within(1e-13, 2e-7),
        _public_paa,
        benchmarks=[
            Benchmark(
                "paa 50000x128 -> 32", _ROWS, partial(fastsax.paa, n_segments=32), peers.OF_PAA
            )
        ],
    ),
    Case(
        "digitize",
        lambda rng: (_windowed(rng)[0], _cuts(rng)),
        public=_public_digitize,
        benchmarks=[
            Benchmark(
                f"digitize 50000x128, size {size}",
                _ROWS,
                partial(fastsax.digitize, breakpoints=fastsax.breakpoints(size)),
            )
            for size in (4, 64)
        ],
    ),
    Case(
        "sax",
        lambda rng: (*_windowed(rng), _cuts(rng), rng.random() < 0.8),
        _same_but_on_a_cut,
        _public_sax,
        public_check=exactly,
        benchmarks=_SAX_BENCHMARKS,
    ),
    Case(
        "window_paa",
        _windowed,
        within(1e-13, 2e-7),
        benchmarks=[
            Benchmark(
                "window_paa float32, window 128 -> 32", _BLOCK, _kernel("window_paa", 128, 128, 32)
            )
        ],
    ),
    Case(
        "window_moments",
        _draw_moments,
        within(1e-12, 1e-12),
        benchmarks=[
            Benchmark(
                "window_moments float32, window 128",
                _BLOCK,
                _kernel("window_moments", 128, 128),
                [peers.moving_moments(128, 128)],
            ),
            *(
                Benchmark(
                    f"window_moments float64, window {window} step 1",
                    partial(noise, shape=(6, 10_000)),
                    _kernel("window_moments", window, 1),
                    [peers.moving_moments(window, 1, **targets)],
                )
                for window, targets in [(128, {"must": 1, "aim": 2}), (1000, {})]
            ),
        ],
    ),
]

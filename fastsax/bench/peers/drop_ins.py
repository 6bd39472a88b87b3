"""Benchmarks of `fastsax.compat`: one call, with its validation, on a library and its stand-in."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from fastsax.bench.table import Benchmark, Peer
from fastsax.compat._peers import LIBRARIES


def series(rng: np.random.Generator) -> tuple[np.ndarray]:
    """20,000 z-normalised random walks of 128 samples."""
    x = rng.standard_normal((20_000, 128)).cumsum(axis=1)
    return ((x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True),)


def drop_in(
    target: str,
    detail: str,
    use: Callable[..., Any],
    *,
    must: float = 1,
    rows: int | None = None,
    **options: Any,
) -> Benchmark:
    """`target` is `library.name`. `use` takes that class or function, then the arrays."""
    library, name = target.split(".")
    (home,) = (module for module, names in LIBRARIES[library].names.items() if name in names)

    def ours(*arrays: np.ndarray, backend: str) -> Any:
        from fastsax.compat._rows import using

        with using(backend):
            return use(getattr(import_module(f"fastsax.compat.{library}"), name), *arrays)

    def theirs(*arrays: np.ndarray) -> Callable[[], Any]:
        return partial(use, getattr(import_module(home), name), *arrays)

    options = {"arrays": series, "reference_rows": rows, **options}
    peer = Peer(library, theirs, must=must, rows=rows)
    return Benchmark(f"compat {target} {detail}".strip(), call=ours, peers=[peer], **options)


def fit_transform(*arguments: Any, channel_axis: int | None = None, **settings: Any) -> Callable:
    def use(kind: type, x: np.ndarray) -> Any:
        shaped = x if channel_axis is None else np.expand_dims(x, channel_axis)
        return kind(*arguments, **settings).fit_transform(shaped)

    return use

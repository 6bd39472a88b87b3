"""A few awkward calls for each library, to tell if a version that is untested still agrees."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Names = dict[str, Any]


def agree(library: str, theirs: Names, ours: Names) -> bool:
    # 23 samples divide into no frames, and rounding them makes ties.
    x = np.random.default_rng(0).normal(1, 2, (6, 23)).round(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for expected, got in zip(*(_PROBES[library](n, x) for n in (theirs, ours)), strict=True):
            if not isinstance(expected, np.ndarray):
                same = expected == got
            elif (expected.shape, expected.dtype) != (got.shape, got.dtype):
                same = False
            else:
                same = (np.allclose if got.dtype.kind == "f" else np.array_equal)(expected, got)
            if not same:
                return False
    return True


def _pyts(names: Names, x: np.ndarray) -> Iterator[Any]:
    yield names["PiecewiseAggregateApproximation"](4).fit_transform(x)
    for strategy in ("normal", "uniform", "quantile"):
        yield names["SymbolicAggregateApproximation"](strategy=strategy).fit_transform(x)
        yield names["BagOfWords"](7, 3, strategy=strategy, threshold_std=1.5).fit_transform(x)


def _tslearn(names: Names, x: np.ndarray) -> Iterator[Any]:
    yield names["PiecewiseAggregateApproximation"](4).fit_transform(x)
    yield names["OneD_SymbolicAggregateApproximation"](4, scale=True).fit_transform(x)
    sax = names["SymbolicAggregateApproximation"](4, 8)
    yield names["cdist_sax"](sax.fit_transform(x), sax.breakpoints_avg_, x.shape[1])


def _aeon(names: Names, x: np.ndarray) -> Iterator[Any]:
    yield names["PAA"](4).fit_transform(x)
    sax = names["SAX"](4, 8, znormalized=False)
    yield (words := sax.fit_transform(x))
    yield np.array(names["mindist_sax_distance"](*words[:2, 0], sax.breakpoints, x.shape[1]))


def _sktime(names: Names, x: np.ndarray) -> Iterator[Any]:
    for name in ("PAA", "SAX"):
        yield names[name](4).fit_transform(x[:, None])
        yield names[name](frame_size=4).fit_transform(x[0])


def _saxpy(names: Names, x: np.ndarray) -> Iterator[Any]:
    yield names["paa"](names["znorm"](x[0]), 4)
    yield names["cuts_for_asize"](5)
    for strategy in ("exact", "mindist", None):
        yield names["sax_via_window"](x.ravel(), 7, 3, 4, strategy)
    for name in ("find_discords_hotsax", "find_discords_brute_force"):
        yield np.array(names[name](x.ravel(), 7, 3))


_PROBES: dict[str, Callable[[Names, np.ndarray], Iterator[Any]]] = {
    "pyts": _pyts,
    "tslearn": _tslearn,
    "aeon": _aeon,
    "sktime": _sktime,
    "saxpy": _saxpy,
}

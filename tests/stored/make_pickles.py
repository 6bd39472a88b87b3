"""Pickles every estimator and drop-in class, fitted, as users of scikit-learn do.

    python -m tests.stored.make_pickles tests/stored/pickles/VERSION.zip

It needs the `peers` extra. A pickle names our private modules and attributes, so these samples
tell when a move or a rename would break one. Never replace an old sample.
"""

import pickle
import sys
import zipfile
from importlib import import_module

import numpy as np

from fastsax import estimators
from fastsax.methods import METHODS
from tests.compat.lazy_pyts import import_pyts
from tests.helpers import synthetic_arrays

DROP_INS = {
    "pyts": {
        "PiecewiseAggregateApproximation": {"window_size": 8},
        "SymbolicAggregateApproximation": {},
        "KBinsDiscretizer": {},
        "BagOfWords": {"window_size": 16, "word_size": 4},
        "BagOfPatterns": {"window_size": 16, "word_size": 2, "sparse": False},
        "SAXVSM": {"window_size": 16, "word_size": 2},
    },
    "tslearn": {
        "PiecewiseAggregateApproximation": {"n_segments": 8},
        "SymbolicAggregateApproximation": {"n_segments": 8},
        "OneD_SymbolicAggregateApproximation": {"n_segments": 8},
    },
    "aeon": {"PAA": {}, "SAX": {}},
    "sktime": {"PAA": {}, "SAX": {}},
}


def input_of(library, series):
    """The series in the layout that the library takes."""
    if library == "estimators":
        return series
    one = series[:, 0, :64].astype(np.float64)
    return {"pyts": one, "tslearn": one[..., None]}.get(library, one[:, None])


def answer(fitted, X):
    return np.asarray(fitted.transform(X) if hasattr(fitted, "transform") else fitted.predict(X))


def _unfitted():
    for name in estimators.__all__:
        yield f"estimators/{name}", getattr(estimators, name)()
    for method in METHODS:
        yield f"estimators/{method}", estimators.ActivityClassifier(method, rate_hz=25)
    for classifier in ("knn", "bayes", "centroid"):
        settings = {"classifier": classifier}
        yield (
            f"estimators/{classifier}",
            estimators.ActivityClassifier("windows", settings=settings),
        )
    for library, classes in DROP_INS.items():
        for name, settings in classes.items():
            kind = getattr(import_module(f"fastsax.compat.{library}"), name)
            yield f"{library}/{name}", kind(**settings)


def write(file):
    channels = ("acc_x", "acc_y", "acc_z")
    [(signal, label)] = synthetic_arrays(subjects=1, duration_s=120, rate_hz=25, channels=channels)
    series = np.round(signal * 64).reshape(3, -1, 250).swapaxes(0, 1) / 64
    with zipfile.ZipFile(file, "x", zipfile.ZIP_DEFLATED) as sample:
        with sample.open("series.npy", "w") as member:
            np.save(member, series)
        for name, unfitted in _unfitted():
            X = input_of(name.partition("/")[0], series)
            fitted = unfitted.fit(X, label[::250])
            expected = answer(fitted, X)
            sample.writestr(f"{name}.pickle", pickle.dumps(fitted))
            with sample.open(f"{name}.npy", "w") as member:
                np.save(member, expected, allow_pickle=False)


if __name__ == "__main__":
    import_pyts()
    write(sys.argv[1])

"""What a model learned, as a few numbers for each activity that a report can draw."""

from typing import Any

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.base import Method
from fastsax.methods.model import Model, trained_of
from fastsax.methods.pieces import Examples

LEARNED = "learned.json"
Panel = dict[str, Any]
"""Has a `kind`, `columns`, and in `values` an entry for each activity; None if it has no piece."""

_MOST_ICON_CELLS = 4096
_MOST_FEATURES = 12
_SPREAD_FLOOR = 1e-3  # as a share of the spread of the activities' means


def feature_sums(method: Method, examples: Examples) -> Arrays:
    """Each class's sums for the profile, from a method that names its features."""
    if not hasattr(type(method), "feature_names"):
        return {}
    sums = np.zeros((2, examples.n_classes, examples.features.shape[1]))
    for label in np.unique(examples.label):
        rows = examples.features[examples.label == label].astype(np.float64)
        sums[:, label] = rows.sum(axis=0), np.einsum("ij,ij->j", rows, rows)
    return {"features": sums}


def describe_learning(model: Model) -> dict[str, Any]:
    describe = _PANELS.get(model.method, _features)
    return {"panels": describe(model, trained_of(model).bind("numpy"))}


def _icons(model: Model, method: Any) -> list[Panel]:
    """The mean of each activity's icons, as shares."""
    size, parameters = method.settings.alphabet_size, trained_of(model).parameters
    sensors = list(method.sensors) if method.settings.multichannel else []
    cells = [size**method.settings.ngram] * len(method.channels) + [size**3] * len(sensors)
    if max(cells) > _MOST_ICON_CELLS:
        return []
    values = []
    for label in range(len(model.activities)):
        total = parameters["icons"][parameters["label"] == label].sum(axis=0)
        icons = np.split(total, np.cumsum(cells)[:-1])
        values.append([(i / i.sum()).round(5).tolist() for i in icons] if total.any() else None)
    columns = [*method.channels, *(f"{sensor} xyz" for sensor in sensors)]
    return [{"kind": "icons", "alphabet_size": size, "columns": columns, "values": values}]


def _templates(model: Model, method: Any) -> list[Panel]:
    """Each activity's words as `(channel, template, frame)`."""
    templates, of_template = (
        trained_of(model).parameters["templates"],
        trained_of(model).parameters["label"],
    )
    words = [templates[of_template == label] for label in range(len(model.activities))]
    return [
        {
            "kind": "templates",
            "alphabet_size": method.settings.alphabet_size,
            "columns": [method.channels[row] for row in method.word_rows],
            "values": [each.swapaxes(0, 1).tolist() if len(each) else None for each in words],
        }
    ]


def _features(model: Model, method: Any, used: np.ndarray | None = None) -> list[Panel]:
    """Each activity's mean of the features that best tell the activities apart."""
    if "features" not in trained_of(model).profile:
        return []
    pieces = np.array(list(model.to_dict()["training"]["pieces"].values()))
    mean, mean_square = (
        trained_of(model).profile["features"].astype(float) / np.maximum(pieces, 1)[:, None]
    )
    used = np.arange(mean.shape[1]) if used is None else used
    finite = used[np.isfinite(mean_square[:, used]).all(axis=0)]
    if not len(finite):
        return []
    known = np.ix_(pieces > 0, finite)
    variance = np.maximum(mean_square[known] - mean[known] ** 2, 0)
    chosen = finite[_most_telling(mean[known], variance)]
    rounded = [[float(f"{value:.4g}") for value in row] for row in mean[:, chosen]]
    names = method.feature_names
    return [
        {
            "kind": "features",
            "among": len(used),
            "columns": [names[column] for column in chosen],
            "values": [row if count else None for row, count in zip(rounded, pieces, strict=True)],
        }
    ]


def _selected_features(model: Model, method: Any) -> list[Panel]:
    columns = [
        array for name, array in trained_of(model).parameters.items() if name.endswith("_columns")
    ]
    return _features(model, method, np.unique(np.concatenate(columns)))


def _most_telling(mean: np.ndarray, variance: np.ndarray) -> list[int]:
    """Each next feature is the best for the two activities that are least apart so far.

    The best features overall would all tell the same thing, such as rest from movement.
    """
    variance = variance + (_SPREAD_FLOOR * mean.std(axis=0)) ** 2 + np.finfo(float).tiny

    def apart(a: Any, b: Any, feature: Any) -> np.ndarray:
        difference = mean[a, feature] - mean[b, feature]
        return difference**2 / (variance[a, feature] + variance[b, feature])

    chosen = [int((mean.var(axis=0) / variance.mean(axis=0)).argmax())]
    a, b = np.triu_indices(len(mean), 1)
    so_far = np.zeros(len(a))
    while np.isfinite(so_far).any() and len(chosen) < min(_MOST_FEATURES, mean.shape[1]):
        so_far += apart(a, b, chosen[-1])
        closest = so_far.argmin()
        merit = apart(a[closest], b[closest], slice(None))
        merit[chosen] = -1
        chosen.append(int(merit.argmax()))
        so_far[closest] = np.inf
    return chosen


_PANELS = {"icons": _icons, "gestures": _templates, "periodic": _selected_features}

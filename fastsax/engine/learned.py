"""What a model learned, as a few numbers for each activity that a report can draw."""

from typing import Any

import numpy as np

from fastsax.engine.model import Model
from fastsax.methods.base import Method
from fastsax.methods.pieces import Arrays

LEARNED = "learned.json"
Panel = dict[str, Any]
"""Has a `kind`, and in `values` one entry for each activity: None for one that was not learned."""

_MOST_ICON_CELLS = 4096


def describe_learning(model: Model) -> dict[str, Any]:
    method = model._bind("numpy")
    describe = _PANELS.get(model.method, lambda *_: [])
    return {"panels": describe(method, model._parameters, len(model.activities))}


def _icons(method: Any, parameters: Arrays, n_classes: int) -> list[Panel]:
    counts = [parameters["icons"][parameters["label"] == each] for each in range(n_classes)]
    means = [each.mean(axis=0) if len(each) else None for each in counts]
    settings = method.settings
    sensors = list(method.sensors) if settings.multichannel else []
    return _icon_panel(means, method, sensors, settings.alphabet_size, settings.ngram)


def _icon_panel(
    means: list[np.ndarray | None], method: Method, sensors: list[str], size: int, ngram: int
) -> list[Panel]:
    lengths = [ngram] * len(method.channels) + [3] * len(sensors)
    if size ** max(lengths) > _MOST_ICON_CELLS:
        return []
    borders = np.cumsum([size**length for length in lengths])[:-1]
    return [
        {
            "kind": "icons",
            "alphabet_size": size,
            "columns": [*method.channels, *(f"{sensor} xyz" for sensor in sensors)],
            "values": [
                None if mean is None else [_listed(i / i.sum()) for i in np.split(mean, borders)]
                for mean in means
            ],
        }
    ]


def _listed(values: np.ndarray) -> list[Any]:
    return np.round(np.asarray(values, np.float64), 4).tolist()


_PANELS = {"icons": _icons}

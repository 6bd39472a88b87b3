"""How well a model did, and what it learned."""

from typing import Any

import numpy as np

from fastsax.base.formats import from_json
from fastsax.evaluation.evaluate import read_evaluation
from fastsax.methods.learned import LEARNED, Panel
from fastsax.plot._look import INK, heat, icon_shades
from fastsax.report.images import png_url
from fastsax.results.folder import ResultsFolder

_SHADES = heat(np.linspace(0, 1, 16))
_DARK = 0.6
_FEATURE_SHADE = 0.45


def scores(results: ResultsFolder) -> dict[str, Any]:
    evaluation = read_evaluation(results.location)
    ranked = sorted(evaluation.per_subject.items(), key=lambda item: item[1]["accuracy"])
    return evaluation.to_dict() | {
        "cells": [
            [(count, _shaded(np.sqrt(count / max(sum(row), 1)))) for count in row]
            for row in evaluation.confusion
        ],
        "ranked": ranked,
        # A dot needs no zero, but the axis should start at a round figure below every score.
        "axis_from": min(int(min(s["accuracy"] for _, s in ranked) * 5) / 5, 0.8),
    }


def panels(results: ResultsFolder) -> list[Panel]:
    """Kinds that a later version added are left out."""
    file = results.location / LEARNED
    stored = from_json(file.read() or b"", file).get("panels", [])
    draw = {"icons": _icons, "templates": _templates, "features": _features}
    return [each | {"drawn": draw[each["kind"]](each)} for each in stored if each["kind"] in draw]


def _icons(panel: Panel) -> list[list[str]]:
    def picture(shares: list[float]) -> str:
        shades = icon_shades(np.array(shares), panel["alphabet_size"])
        return png_url(np.rint(shades * (len(_SHADES) - 1)), _SHADES)

    return [[picture(shares) for shares in icons or ()] for icons in panel["values"]]


def _templates(panel: Panel) -> list[list[tuple[int, list[str]]]]:
    """For each activity and channel: the frames in a word, and an SVG path for each template."""

    def path(word: list[int]) -> str:
        heights = [panel["alphabet_size"] - 0.5 - symbol for symbol in word]
        return f"M0 {heights[0]:g}" + "".join(f"V{height:g}h1" for height in heights)

    return [
        [(len(words[0]), [path(word) for word in words]) for words in channels or ()]
        for channels in panel["values"]
    ]


def _features(panel: Panel) -> list[list[tuple[float, str] | None]]:
    """For each feature, each activity's mean, shaded from the lowest to the highest."""
    unknown = [np.nan] * len(panel["columns"])
    rows = []
    for means in np.transpose([row or unknown for row in panel["values"]]):
        shares = (means - np.nanmin(means)) / (np.nanmax(means) - np.nanmin(means) or 1)
        cells = zip(means.tolist(), _FEATURE_SHADE * shares, strict=True)
        rows.append([None if np.isnan(mean) else (mean, _shaded(share)) for mean, share in cells])
    return rows


def _shaded(share: float) -> str:
    colour = heat(np.array(share)).tobytes().hex()
    return f"background:#{colour};color:{'#fff' if share > _DARK else INK}"

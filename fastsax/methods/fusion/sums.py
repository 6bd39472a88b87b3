"""What fusion keeps of its training examples, in a size that does not grow with their number.

A summary is some weighted rows of features, and the scatter of the examples around those rows. An
example is a row of weight 1 that has no scatter. Once there are many rows, the means of their
activities take their place and the rest goes into the scatter, so nothing is lost that a linear
discriminant needs. Of very many examples, all count for the means and a sample for the scatter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.pieces import Examples

# So many rows take about half the room of the scatter.
_MAX_ROWS = 256
_BATCH_ROWS = 2048
_ROW_KEYS = ("rows", "weight", "group")


@dataclass(frozen=True)
class View:
    """The features that one discriminant sees."""

    columns: np.ndarray
    ridge: float
    vote: float = 1.0
    n_spare: int = 0
    """So many columns at the end help only where there are enough examples."""


def of_examples(examples: Examples, sampled: np.ndarray | bool = True) -> Arrays:
    """A group is `(class, part, sampled)`: activities merged into a class keep their own means."""
    group = np.broadcast_arrays(examples.label, examples.part, sampled)
    return {
        "rows": examples.features,
        "weight": np.ones(len(examples.label), np.int64),
        "group": np.column_stack(group).astype(np.int32),
        "scatter": np.empty(0, np.float32),
    }


def merge(summaries: Sequence[Arrays], views: Sequence[View]) -> Arrays:
    if sum(len(each["rows"]) for each in summaries) > _MAX_ROWS:
        return condense(summaries, views)
    scatters = [each["scatter"] for each in summaries if each["scatter"].size]
    scatter = sum(scatters[1:], scatters[0]) if scatters else summaries[0]["scatter"]
    return {key: _joined(summaries, key) for key in _ROW_KEYS} | {"scatter": scatter}


def condense(summaries: Sequence[Arrays], views: Sequence[View]) -> Arrays:
    """One summary with one row for each group, in the order of the classes."""
    rows, weight, group = (_joined(summaries, key) for key in _ROW_KEYS)
    pooled, member = _pool(rows, weight, group)
    scatter = np.zeros(sum(_triangle_size(view) for view in views), np.float32)
    for each in summaries:
        if each["scatter"].size:
            scatter += each["scatter"]
    # Deviations are small beside the features, which is why float32 is enough for their products.
    scattered = np.flatnonzero(group[:, 2] & (np.bincount(member)[member] > 1))
    for start in range(0, len(scattered), _BATCH_ROWS):
        batch = scattered[start : start + _BATCH_ROWS]
        deviations = rows[batch]
        deviations -= pooled["rows"][member[batch]]
        deviations *= np.sqrt(weight[batch, None], dtype=np.float32)
        for view, triangle in triangles(scatter, views):
            seen = deviations.take(view.columns, axis=1)
            triangle += (seen.T @ seen)[np.tri(len(view.columns), dtype=bool)]
    return pooled | {"scatter": scatter}


def total(summary: Arrays, views: Sequence[View]) -> Arrays:
    """One row for each `(class, part)`, and the covariance around them in place of the scatter."""
    condensed = condense([summary], views)
    rows, weight, group = (condensed[key] for key in _ROW_KEYS)
    sampled = max(int(weight @ group[:, 2]), 1)
    return _pool(rows, weight, group[:, :2])[0] | {"covariance": condensed["scatter"] / sampled}


def triangles(scatter: np.ndarray, views: Sequence[View]) -> Iterator[tuple[View, np.ndarray]]:
    """Each view with its share of the scatter: the lower triangle of a matrix, row by row."""
    ends = np.cumsum([_triangle_size(view) for view in views])
    return zip(views, np.split(scatter, ends[:-1]), strict=True)


def _pool(rows: np.ndarray, weight: np.ndarray, group: np.ndarray) -> tuple[Arrays, np.ndarray]:
    """Each group's mean and weight, and for each row the number of its group."""
    groups, member = np.unique(group, axis=0, return_inverse=True)
    weights = np.bincount(member, weight).astype(np.int64)
    means = np.empty((len(groups), rows.shape[1]), np.float32)
    for i in range(len(groups)):
        means[i] = np.einsum("i,ij->j", weight[member == i] / weights[i], rows[member == i])
    return {"rows": means, "weight": weights, "group": groups}, member


def _triangle_size(view: View) -> int:
    return len(view.columns) * (len(view.columns) + 1) // 2


def _joined(summaries: Sequence[Arrays], key: str) -> np.ndarray:
    arrays = [each[key] for each in summaries]
    return np.concatenate(arrays) if len(arrays) > 1 else arrays[0]

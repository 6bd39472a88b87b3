"""From labelled pieces to a timeline."""

import numpy as np

from fastsax.base.runs import Runs
from fastsax.methods.pieces import Pieces
from fastsax_kernels import Kernels


def timeline(pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
    """Each sample with the label of the piece that speaks for it."""
    return Runs.from_spans(*pieces.own_spans(), label, samples)


def reclassified(runs: Runs, window: int, kernels: Kernels, batch_samples: int = 1 << 21) -> Runs:
    """Weighted reclassification, a batch at a time so that memory does not grow with length."""
    if window < 3:
        return runs
    samples, halo = int(runs.edges[-1]), window // 2
    batches = []
    for start in range(0, samples, batch_samples):
        stop = min(start + batch_samples, samples)
        first = max(start - halo, 0)
        around = runs.to_samples(first, min(stop + halo, samples))
        label = kernels.smoothing.reclassify(around, window)
        batches.append(Runs.from_samples(label[start - first : stop - first], start))
    return Runs.join(batches)

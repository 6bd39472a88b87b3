"""Cross-validation over a grid of settings."""

from fastsax.evaluation.sweep.job import sweep

__all__ = ["sweep"]

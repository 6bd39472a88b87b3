"""Our own method: many statistics of a window, and linear discriminants that vote on them."""

from fastsax.methods.fusion.recipe2 import Fusion

__all__ = ["Fusion"]

"""Statistics of fixed windows with a stock classifier, after Dehghani's thesis."""

from fastsax.methods.windows.method import Windows

__all__ = ["Windows"]

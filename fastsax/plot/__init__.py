"""Figures. Each draws on the matplotlib axes `ax`, or on new ones, and returns the axes."""

from fastsax.plot._results import confusion, timeline
from fastsax.plot._signals import icon, matches, sax, segments

__all__ = ["confusion", "icon", "matches", "sax", "segments", "timeline"]

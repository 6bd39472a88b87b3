"""Gestures as SAX words, after Cenedese, Minetto, Susto and Terzi (2016) and Minetto (2016)."""

from fastsax.methods.gestures.method import Gestures

__all__ = ["Gestures"]

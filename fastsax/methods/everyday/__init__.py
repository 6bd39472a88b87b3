"""Everyday activities from one accelerometer that is worn any way round."""

from fastsax.methods.everyday.method import Everyday

__all__ = ["Everyday"]

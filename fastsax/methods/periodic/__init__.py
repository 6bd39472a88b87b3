"""Periodic and non-periodic segments of acceleration, after Bernecker et al."""

from fastsax.methods.periodic.method import Periodic

__all__ = ["Periodic"]

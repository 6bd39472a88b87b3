"""Tuned Numba kernels: serial, free of the GIL, compiled on first use and cached."""

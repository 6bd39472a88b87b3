"""The same kernels in plain NumPy, written to be held against the papers."""

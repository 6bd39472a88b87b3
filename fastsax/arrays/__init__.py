"""The array API: checks arguments, picks the backend, and maps over NumPy, Dask and xarray."""

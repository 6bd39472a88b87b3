"""Runs Dask graphs: schedulers, workers, locks and progress. It knows nothing of what they do."""

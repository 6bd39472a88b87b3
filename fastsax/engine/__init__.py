"""Plans blocks, runs them on Dask and resumes. Workers read and write the stores themselves."""

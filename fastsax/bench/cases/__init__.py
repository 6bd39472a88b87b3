"""One module for each kernel family, which lists its entries in `CASES`."""

"""Stage 1, from bytes to a `Table` of cells, in any encoding, separator or container."""

"""From bytes to a `Table` of cells, in any encoding, separator or container."""

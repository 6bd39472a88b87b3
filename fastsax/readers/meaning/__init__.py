"""Stage 2, from a `Table` to `Track`s: which columns are sensors, and which is the clock."""

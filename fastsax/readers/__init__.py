"""From files and arrays to recordings. Start at `find`, which holds the table of readers.

A reader in `devices` or `layouts` picks its files. `containers` opens each as a table, and the
numbered steps take that to labelled samples on a grid. `naming` makes a `Source` of each result.
"""

"""From files and arrays to recordings. Start at `find`, which holds the table of readers.

A reader in `formats` or `layouts` picks its files, and takes them through `tables`, `meaning` and
`sampling`. `naming` makes a `Source` of each result; `recording` is all that the archive sees.
"""

"""The tables of a results folder, made one recording at a time."""

from fastsax.results.tables.files import read_csv, write_csv
from fastsax.results.tables.writing import Rendered, render, write_all

__all__ = ["Rendered", "read_csv", "render", "write_all", "write_csv"]

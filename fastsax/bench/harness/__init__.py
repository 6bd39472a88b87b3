"""Checks that the entrants of a benchmark agree, and times them."""

"""A results folder: its manifest, the timelines, the local clock and the tables."""

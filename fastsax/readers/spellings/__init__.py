"""Dates, times and units as people and devices write them."""

"""Finds the recordings in the files of devices and apps, and takes each through the steps."""

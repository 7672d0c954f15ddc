"""Fit a scenario to data, and replay its policy."""

"""Counts by area, as the series that each model fits."""

"""Doses across regions, at once or over time."""

"""Recompute the values that the sources print."""

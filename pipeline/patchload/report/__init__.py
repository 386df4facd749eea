"""Figures, pages and downloads. Private."""

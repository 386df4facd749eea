"""Refit the constants of formulas to tests."""

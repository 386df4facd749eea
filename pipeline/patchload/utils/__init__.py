"""Errors, formatting, configuration and parallel execution, with no knowledge of steel."""

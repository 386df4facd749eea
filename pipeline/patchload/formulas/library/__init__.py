"""Declare the built-in formulas. The registry discovers every module of this package."""

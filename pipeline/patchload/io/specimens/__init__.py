"""Read a table of specimens from a user's file."""

"""The tables that only the report shows: per specimen, per campaign, and for the beam lookup."""

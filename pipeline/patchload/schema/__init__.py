"""The specimen fields, their units, and the standard sections."""

"""Create, update, configure and rebuild a study directory."""

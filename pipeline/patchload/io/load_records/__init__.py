"""Read load records from testing machines and data loggers."""

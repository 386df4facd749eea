"""The reliability that a factor gives, and the factor that a target needs."""

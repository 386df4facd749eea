import pytest


@pytest.fixture(autouse=True)
def _use_empty_cache(own_cache):
    """Keep every test from reading or writing the user's cache of runs."""

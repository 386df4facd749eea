import pytest


@pytest.fixture(autouse=True)
def outside_any_study(tmp_path, monkeypatch):
    """The checkout is a study, and its settings must not reach these tests."""
    monkeypatch.chdir(tmp_path)

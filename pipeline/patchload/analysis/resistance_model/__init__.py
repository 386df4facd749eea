"""The resistance model: an emulator of the finite-element runs, corrected by the tests."""

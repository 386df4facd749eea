"""Test archive and calibration pipeline for steel I-section webs under concentrated load.

The names in ``__all__`` are the whole Python interface. Every module is private.
"""

import importlib
from typing import TYPE_CHECKING

from patchload.utils.errors import InputError

if TYPE_CHECKING:
    from patchload.api import (
        assess,
        calibrate,
        estimate,
        load_archive,
        plot,
        predict,
        read_specimens,
        reliability,
        simulate,
        southwell,
    )

__version__ = "2.0.0"
__all__ = [
    "InputError",
    "assess",
    "calibrate",
    "estimate",
    "load_archive",
    "plot",
    "predict",
    "read_specimens",
    "reliability",
    "simulate",
    "southwell",
]


def __getattr__(name: str) -> object:
    """Import the functions on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'patchload' has no attribute {name!r}")
    return getattr(importlib.import_module("patchload.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

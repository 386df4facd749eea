"""Data files for the charts, the explorer and the beam lookup, which ``static/data.js`` reads."""

import base64
import gzip
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_COMPRESSION_LEVEL = 5


def write_data_script(directory: Path, name: str, content: object) -> None:
    """Write ``content`` as gzipped JSON in the script ``<name>.js``.

    It is a script because a page opened from disk may not fetch other files.
    """
    encoded = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    payload = base64.b64encode(gzip.compress(encoded, _COMPRESSION_LEVEL, mtime=0)).decode()
    path = directory / f"{name}.js"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'DATA_FILES[{json.dumps(name)}] = "{payload}";\n', "ascii", newline="\n")


def encode_numbers(values: ArrayLike) -> list[float | None]:
    """Return ``values`` as a list, with None in place of those that are not finite."""
    numbers = np.asarray(values, dtype=float)
    encoded: list[float | None] = np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    return encoded


def encode_texts(texts: pd.Series, get_name: Callable[[str], str] | None = None) -> dict[str, Any]:
    """Return the distinct ``labels`` of ``texts``, their display ``names``, and a code per row."""
    codes, labels = pd.factorize(texts)
    display_names = {"names": [get_name(label) for label in labels]} if get_name else {}
    return {"labels": list(labels), **display_names, "codes": codes.tolist()}

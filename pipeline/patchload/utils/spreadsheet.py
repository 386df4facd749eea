"""Write CSV that a spreadsheet opens without running a user's text as a formula."""

import io
from collections.abc import Buffer, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic_core import to_json

_NUMBER = r"[\d.]+(?:[eE][+-]?\d+)?$"
_STORED_FORMULA_PATTERN = rf"^(?:[=@\t\r]|[+-](?!{_NUMBER}|$))"
_PIPED_FORMULA_PATTERN = rf"^(?:[=\t\r]|[@+-](?!{_NUMBER}|[\w .-]*$))"
"""Does not match a plain id such as -A1, which calls no function and which a program must match."""
_ROWS_PER_CHUNK = 50_000
_THREAD_COUNT = 2


def write_csv(table: pd.DataFrame, path: Path, verbatim: Collection[str] = ()) -> None:
    """Write ``table`` to ``path`` in UTF-8 at full precision, without its index.

    Text that looks like a formula gets a leading apostrophe, except in the ``verbatim`` columns.
    """
    with path.open("wb") as stream:
        stream.writelines(_iterate_csv_chunks(table, _STORED_FORMULA_PATTERN, verbatim))


def write_piped_csv(table: pd.DataFrame, stream: TextIO) -> None:
    """Write ``table`` to ``stream`` for another program, with an apostrophe before formulas."""
    chunks = _iterate_csv_chunks(table, _PIPED_FORMULA_PATTERN)
    if isinstance(stream, io.TextIOWrapper):
        stream.flush()
        stream.buffer.writelines(chunks)
    else:
        stream.writelines(str(chunk, "utf-8") for chunk in chunks)


def _iterate_csv_chunks(
    table: pd.DataFrame, formula_pattern: str, verbatim: Collection[str] = ()
) -> Iterator[Buffer]:
    """Yield the header line, and then the rows in chunks of UTF-8, as ``to_csv`` writes them.

    Arrow joins the cells, which is several times faster than ``to_csv``. Its own CSV writer is of
    no use here, because it quotes every text cell.
    """
    names = _encode_text(pd.Series(table.columns.map(str), dtype=object), formula_pattern)
    yield (",".join(names.to_pylist()) + "\n").encode()
    columns = [
        values.to_numpy()
        if values.dtype == np.float64
        else _encode_text(values, None if name in verbatim else formula_pattern)
        for name, values in table.items()
    ]

    def format_chunk(start: int) -> Buffer:
        parts = (column[start : start + _ROWS_PER_CHUNK] for column in columns)
        *cells, last = (
            _format_floats(part) if isinstance(part, np.ndarray) else part.dictionary_decode()
            for part in parts
        )
        last = pc.binary_join_element_wise(last, "", "\n", null_handling="replace")
        lines = pc.binary_join_element_wise(*cells, last, ",", null_handling="replace")
        return memoryview(lines.buffers()[2])[: pc.sum(pc.binary_length(lines)).as_py()]

    with ThreadPoolExecutor(_THREAD_COUNT) as pool:  # Arrow releases the interpreter lock
        starts = range(0, len(table), _ROWS_PER_CHUNK)
        yield from pool.map(format_chunk, starts, buffersize=_THREAD_COUNT)


def _encode_text(values: pd.Series, formula_pattern: str | None) -> pa.DictionaryArray:
    """Return the CSV text of each value, or null for a blank. Repeated text is formatted once."""
    if values.dtype == object:
        values = values.astype("str")  # or True and 1 would be one value
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, distinct = values.cat.codes.to_numpy(), values.cat.categories
    else:
        codes, distinct = pd.factorize(values)
    text = pd.Series(distinct.astype("str"), dtype=object)
    if formula_pattern and values.dtype.kind == "O":
        text = text.mask(text.str.contains(formula_pattern).astype(bool), "'" + text)
    cells = pa.array(text, pa.string())
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    cells = pc.if_else(pc.match_substring_regex(cells, '[",\r\n]'), quoted, cells)
    return pa.DictionaryArray.from_arrays(codes, cells, mask=codes < 0)


def _format_floats(values: np.ndarray) -> pa.Array:
    """Return the shortest text that reads back as each value; whole numbers keep their ``.0``."""
    # Pydantic's JSON writer formats a float several times faster than Arrow's cast does.
    is_finite = np.isfinite(values)
    listed = to_json(values[is_finite].tolist())[1:-1]
    text = pc.split_pattern(pa.array([listed]), ",").flatten().view(pa.string())
    if is_finite.all():
        return text
    infinities = pa.array(["inf", "-inf"])
    indices = np.where(is_finite, is_finite.cumsum() + 1, values < 0)
    return pa.concat_arrays([infinities, text]).take(pa.array(indices, mask=np.isnan(values)))

"""Round results so that every processor stores the same bytes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DIGITS = 8  # far more than any test supports, and far fewer than processors agree on
_EXACT_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


def round_significant(values: NDArray[np.float64], digits: int = DIGITS) -> NDArray[np.float64]:
    """Round ``values`` to ``digits`` significant figures, leaving NaN and infinities unchanged."""
    result = values + 0.0  # a copy, in which a negative zero is zero
    is_regular = np.isfinite(result) & (result != 0)
    numbers = result[is_regular]
    decimals = digits - 1 - np.floor(np.log10(np.abs(numbers))).astype(int)
    has_exact_scale = (decimals >= 0) & (decimals < len(_EXACT_POWERS_OF_TEN))
    scale = _EXACT_POWERS_OF_TEN[decimals[has_exact_scale]]
    numbers[has_exact_scale] = np.rint(numbers[has_exact_scale] * scale) / scale
    numbers[~has_exact_scale] = [
        float(f"{number:.{digits}g}") for number in numbers[~has_exact_scale]
    ]
    result[is_regular] = numbers
    return result


def round_table(table: pd.DataFrame, digits: int = DIGITS) -> pd.DataFrame:
    """Return ``table`` with its float columns rounded to ``digits`` significant figures."""
    result = table.copy()
    for name in table.columns[table.dtypes == np.float64]:
        result[name] = round_significant(table[name].to_numpy(), digits)
    return result

"""Format numbers, intervals, counts and lists for messages and pages."""

import math
from collections.abc import Callable, Iterable

BLANK = "–"


def format_number(value: float | None, decimals: int | None = None) -> str:
    """Format ``value`` with ``decimals`` places (default: about four figures), or NaN as a dash."""
    if value is None or math.isnan(value):
        return BLANK
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    size = abs(value)
    if decimals is None:
        if 0 < size < 0.001:
            return f"{value:.1e}".replace("-", "−")
        decimals = 3 if size < 10 else 2 if size < 100 else 1 if size < 1000 else 0
    return f"{value:z.{decimals}f}".replace("-", "−")


def format_percent(fraction: float, decimals: int | None = 0) -> str:
    """Format ``fraction`` as a percentage. A half rounds up, as it does in JavaScript."""
    if not math.isfinite(fraction):
        return format_number(fraction)
    scale = 10 ** (decimals or 0)
    return format_number(math.floor(100 * scale * fraction + 0.5) / scale, decimals or 0) + "%"


def format_with_interval(
    value: float,
    low: float,
    high: float,
    decimals: int | None = 2,
    written: Callable[[float, int | None], str] = format_number,
) -> str:
    """Format ``value`` as in "1.14 (0.98 to 1.31)", or alone if ``low`` is NaN."""
    if math.isnan(low):
        return written(value, decimals)
    return f"{written(value, decimals)} ({written(low, decimals)} to {written(high, decimals)})"


def format_count(count: int, noun: str, plural: str = "") -> str:
    """Format ``count`` with the singular or plural of ``noun``: "1 test", "3,430 tests"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_list(items: Iterable[object], joint: str = "and", most: int | None = None) -> str:
    """Join ``items`` as "a, b and c", or as "a, b and 12 more" beyond the first ``most``."""
    texts = [str(item) for item in items]
    if most is not None and len(texts) > most:
        texts[most:] = [f"{len(texts) - most:,} more"]
    *first, last = texts or [""]
    return f"{', '.join(first)} {joint} {last}" if first else last

"""Extract the loading branch from one test's readings.

Error codes, spikes and dropouts are replaced with NaN. The load cell and the gauges are then
zeroed, and the readings from zero load to the peak are separated from the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from patchload.io.grids import Array, Mask, RowIndices
from patchload.io.messages import Messages, format_row_numbers

UNZEROED_LOAD = "unzeroed_load"
"""The role of a load whose first reading is the load cell's offset."""
UNLOADED_FRACTION = 0.1
"""A load that falls below this share of the peak ends a cycle."""
_MAX_LOAD_STEPS = 1000

_ZERO_LOAD_FRACTION, _SEATING_FRACTION, _LINEAR_FRACTION = 0.002, 0.02, 0.05
"""Shares of the peak: a noisy zero, the highest first load that gauges are zeroed from, and the
load up to which a straight line leads back to their zeros."""
_MIN_BRANCH_READINGS = 5
_NOISE_BAND = 6.0
"""A noisy load is still rising if it is within this many standard deviations of its highest."""
_NEGLIGIBLE_OFFSET_FRACTION, _MAX_SEATING_FRACTION = 0.01, 0.1
"""Shares of the peak: a mere noisy zero, and the most that a seating load is likely to be."""
_REST_TOLERANCE, _MIN_REST_READINGS = 0.001, 5
"""A load is at rest if it stays within this share of the peak, or its noise, for this long."""
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(3, 10) for part in range(7)]
_ERROR_CODES = np.array(
    [*_NINES, 999.25, 8888, 8888.8, 88888, 6999, 7999, 32767, 32768, 65535, 1e6, 2**31 - 1, 2**31]
)
"""What loggers write, with either sign, for a channel that is out of range or unplugged."""
_SMALL_CODES = np.array([99, 99.9, 99.99, 99.999, 99.9999])
"""These are often true readings, so they are codes only far beyond all the others."""
_OVERFLOW_THRESHOLD = 1e12
_MIN_DENSE_READINGS = 30
"""From this many readings, a record's usual step is known well enough to tell a spike by."""
_SPIKE_STEPS, _SPIKE_FRACTION = 20, 0.05
"""A spike leaps out and back by this many usual steps, and by this share of the range."""
_MAX_BURST_LENGTH = 10


@dataclass(frozen=True)
class LoadingBranch:
    """The rising loads of a test in kN, and each gauge's change from zero load, or NaN."""

    load: Array
    gauges: list[Array]
    failed: bool
    """Whether the record goes on past its peak, so that the peak is the failure load."""
    post_peak_load: Array
    """The loads after the peak in time order, thinned to at most 1,000."""
    post_peak_gauges: list[Array]


def blank_faults(
    rows: RowIndices, columns: list[Array], titles: list[str], messages: Messages
) -> None:
    """Set every faulty reading to NaN, in place. ``columns`` are the load and then the gauges."""
    missing, faulty = [], []
    for title, column in zip(titles, columns, strict=True):
        if (blank := np.isnan(column)).any():
            missing.append(f'"{title}", {format_row_numbers(rows[blank])}')
        for found in _iterate_fault_masks(column, columns):
            if found.any():
                shown = f"{column[found.argmax()]:.10g}"
                faulty.append(f'{shown} in "{title}", {format_row_numbers(rows[found])}')
                column[found] = np.nan
    if missing:
        messages.notes.append(f"Missing readings were left out: {'; '.join(missing)}.")
    if faulty:
        messages.warnings.append(f"left out as error codes or spikes: {'; '.join(faulty)}.")


def _iterate_fault_masks(column: Array, columns: list[Array]) -> Iterator[Mask]:
    """Yield a mask of ``column`` for each kind of fault, ignoring readings that are already NaN."""
    load, *gauges = columns
    for find in (
        find_error_codes,
        _find_small_error_codes,
        _find_load_spikes if column is load else _find_spikes,
    ):
        if (missing := np.isnan(column)).any():
            found = ~missing
            found[~missing] = find(column[~missing])
            yield found
        else:
            yield find(column)
    if column is not load:
        yield _find_dropouts(column, [load])
    elif len(load) >= _MIN_DENSE_READINGS:  # in a short table, one row may be a whole unloading
        yield _find_dropouts(load, gauges)


def find_error_codes(column: Array) -> Mask:
    """Return a mask of the logger error codes in ``column``, such as -9999.

    A value that continues the trend of its neighbours is kept: 9999 N may be a real load.
    """
    if max(column.max(initial=0), -column.min(initial=0)) < _ERROR_CODES.min():
        return np.zeros(len(column), dtype=bool)
    size = np.abs(column)
    found = size >= _OVERFLOW_THRESHOLD
    large = np.flatnonzero(size >= _ERROR_CODES.min())
    suspects = large[np.isin(size[large], _ERROR_CODES)]
    is_valid = ~found
    is_valid[suspects] = False
    others = np.flatnonzero(is_valid)
    if not len(suspects) or not len(others):
        return ~is_valid
    after = np.searchsorted(others, suspects)
    earlier, before, later, latest = (
        column[others.take(after + shift, mode="clip")] for shift in (-2, -1, 0, 1)
    )
    value, tolerance, step = column[suspects], 0.02 * size[suspects], before - earlier
    low, high = np.minimum(before, later) - tolerance, np.maximum(before, later) + tolerance
    # A peak lies about one more step beyond the reading before it, and the rise ends there.
    onward = (value - before) * np.sign(step)
    longest = tolerance + np.where(suspects == len(column) - 1, 2.5, 1.5) * np.abs(step)
    is_next = (after > 1) & (suspects == others.take(after - 1, mode="clip") + 1)
    is_peak = is_next & (onward > 0) & (onward <= longest) & ((latest - later) * step <= 0)
    found[suspects] = ((value < low) | (value > high)) & ~is_peak
    return found


def _find_small_error_codes(column: Array) -> Mask:
    """Return a mask of codes such as 99.9 that exceed three times every other reading."""
    peak_value = max(column.max(initial=0), -column.min(initial=0))
    found = np.zeros(len(column), dtype=bool)
    if peak_value in _SMALL_CODES:
        size = np.abs(column)
        found[size == peak_value] = peak_value > 3 * size[size < peak_value].max(initial=0) > 0
    return found


def _find_dropouts(column: Array, others: list[Array]) -> Mask:
    """Return a mask of short runs of exact zeros between readings that are far from zero.

    The channels ``others`` must be continuous there, because in a real unloading they return too.
    """
    found = np.zeros(len(column), dtype=bool)
    edges = np.flatnonzero(np.diff(column == 0, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    is_short = (starts > 0) & (ends < len(column)) & (ends - starts <= _MAX_BURST_LENGTH)
    if not is_short.any():
        return found
    present = column[~np.isnan(column)]
    jitter = (
        _SPIKE_STEPS * np.median(np.abs(np.diff(present)))
        if len(present) >= _MIN_DENSE_READINGS
        else 0
    )
    far = max(_SPIKE_FRACTION * np.abs(present).max(), jitter)
    starts, ends = starts[is_short], ends[is_short]
    before, after = column[starts - 1], column[ends]
    is_far = (np.minimum(before, after) > far) | (np.maximum(before, after) < -far)
    for start, end in zip(starts[is_far], ends[is_far], strict=True):
        found[start:end] = all(_is_continuous(other[start - 1 : end + 1]) for other in others)
    return found


def _is_continuous(readings: Array) -> bool:
    """Return True if ``readings`` stay between their first and last values, within a tolerance."""
    low, high = sorted(readings[[0, -1]])
    tolerance = _SPIKE_FRACTION * min(abs(low), abs(high))
    return not ((readings < low - tolerance) | (readings > high + tolerance)).any()


def _find_spikes(column: Array) -> Mask:
    """Return a mask of the spikes in a dense record: single outliers, or short constant bursts."""
    found = np.zeros(len(column), dtype=bool)
    if len(column) < _MIN_DENSE_READINGS:
        return found
    steps = np.diff(column)
    stride = len(column) // 5000 + 1
    usual_step = np.quantile(np.abs(steps[::stride]), 0.8)
    extent = np.ptp(np.quantile(column[::stride], [0.05, 0.95]))
    min_spike_size = max(_SPIKE_STEPS * usual_step, _SPIKE_FRACTION * extent)
    at = np.flatnonzero((steps > min_spike_size) | (steps < -min_spike_size))
    out, back = at[:-1], at[1:]
    comes_back = np.abs(steps[out] + steps[back]) < np.abs(steps[out]) / 2
    found[back[comes_back & (back == out + 1)]] = True
    is_burst = (
        comes_back
        & (back - out <= _MAX_BURST_LENGTH)
        & (np.abs(steps[out]) > extent)
        & (extent > 0)
    )
    for first, last in zip(out[is_burst] + 1, back[is_burst], strict=True):
        found[first : last + 1] = np.ptp(column[first : last + 1]) == 0
    return found


def _find_load_spikes(load: Array) -> Mask:
    """Return a mask of the spikes in ``load``, including a single value above twice all others."""
    found, size = _find_spikes(load), np.abs(load)
    if len(load) > 3 and 0 < (peak_value := int(size.argmax())) < len(load) - 1:
        others = max(size[:peak_value].max(), size[peak_value + 1 :].max())
        found[peak_value] |= (
            size[peak_value] > 2 * others and size[peak_value + 1] > size[peak_value - 1]
        )
    return found


def count_readings_before_tare(load: Array) -> int:
    """Return the number of readings before ``load`` jumps to rest at zero, or else 0."""
    if _is_zero_at_start(load):
        return 0
    count, rest_tolerance = _find_first_movement(load, _estimate_load_noise(np.abs(load)))
    after = np.abs(load[count : count + _MIN_REST_READINGS])
    is_tared = abs(load[0]) > 3 * rest_tolerance and (after <= rest_tolerance).all()
    return count if is_tared and np.abs(load[count:]).max() > abs(load[0]) else 0


def remove_load_offset(load: Array, name: str, stated_role: str, messages: Messages) -> Array:
    """Return ``load`` (kN) without the load cell's offset.

    A bearing cannot pull, so a start in tension is an offset. A start in compression may be a
    real seating load instead. It is then an error in ``messages``, unless it is negligible, is
    the first of a series of load steps, or ``stated_role`` settles it.
    """
    if stated_role == "load" or (not stated_role and _is_zero_at_start(load)):
        return load
    peak, noise = float(load[np.abs(load).argmax()]), _estimate_load_noise(np.abs(load))
    if not (count := _find_first_movement(load, noise)[0]):
        return load
    first, is_rest = float(np.median(load[:count])), count >= _MIN_REST_READINGS
    if stated_role != UNZEROED_LOAD and abs(first) <= 3 * noise:
        return load
    is_tension = -UNLOADED_FRACTION < first / peak < -_NEGLIGIBLE_OFFSET_FRACTION or (
        is_rest and first / peak < 0
    )
    if stated_role == UNZEROED_LOAD or is_tension:
        messages.notes.append(f"A load-cell offset of {first:.4g} kN was subtracted.")
        return load - first
    is_first_step = (
        0.5 <= (load[count] - first) / first <= 2 or abs(first / peak) > _MAX_SEATING_FRACTION
    )
    if abs(first / peak) > _NEGLIGIBLE_OFFSET_FRACTION and (is_rest or not is_first_step):
        messages.errors.append(
            f"the load starts at {first:.4g} kN. If that is a real seating load, give --column "
            f"'{name}=load'. If it is the load cell's offset, give --column "
            f"'{name}={UNZEROED_LOAD}'."
        )
    return load


def _is_zero_at_start(load: Array) -> bool:
    return bool(abs(load[0]) <= _REST_TOLERANCE * max(load.max(), -load.min()))


def _find_first_movement(load: Array, noise: float) -> tuple[int, float]:
    """Return the index of the first load that differs from the start (or 0), and the tolerance."""
    rest_tolerance = max(_REST_TOLERANCE * float(np.abs(load).max()), 5 * noise)
    return int((np.abs(load - load[0]) > rest_tolerance).argmax()), rest_tolerance


def extract_loading_branch(
    rows: RowIndices, load: Array, gauges: dict[str, Array], messages: Messages
) -> LoadingBranch:
    """Return the last loading from zero to the peak, with the gauges zeroed.

    Preload cycles and unloading are omitted and reported in ``messages``. ``rows`` are the row
    numbers of the readings, ``load`` is in kN, and ``gauges`` are by name.
    """
    load = _make_compression_positive(load, messages)
    noise, peak = _estimate_load_noise(load), int(load.argmax())
    gauges = {
        name: _blank_saturated_readings(name, v, rows, load, messages) for name, v in gauges.items()
    }
    start = _find_last_loading_start(load[: peak + 1], noise)
    rising = start + _find_rising_indices(load[start : peak + 1], noise)
    _report_omitted_readings(rows, load, start, rising, noise, messages)

    zeros = {
        name: _estimate_gauge_zero(load, values, start, peak) for name, values in gauges.items()
    }
    ranges = {name: np.fmax.reduce(v) - np.fmin.reduce(v) for name, v in gauges.items()}
    if moved := [name for name in gauges if abs(zeros[name]) > _REST_TOLERANCE * ranges[name]]:
        messages.notes.append(f"The reading at no load was subtracted from {', '.join(moved)}.")
    groups = _find_load_step_starts(load[rising], noise)
    if len(groups) < len(rising):
        messages.notes.append(f"Averaged {len(rising):,} readings into {len(groups):,} load steps.")
    steps = _average_groups(load[rising], groups)
    new = steps > np.maximum.accumulate(np.append(0, steps))[:-1]
    columns = [_average_groups(gauges[name][rising], groups)[new] - zeros[name] for name in gauges]
    steps = steps[new]
    if load[start] <= _get_zero_load_threshold(load) + 3 * noise:
        at_rest = [np.nan if np.isnan(values[start]) else 0.0 for values in gauges.values()]
        steps, columns = np.append(0.0, steps), list(map(np.append, at_rest, columns, strict=True))
    post_peak = slice(peak + 1, None, (len(load) - peak) // _MAX_LOAD_STEPS + 1)
    return LoadingBranch(
        steps,
        columns,
        failed=_has_post_peak_growth(load, list(gauges.values()), start, peak),
        post_peak_load=load[post_peak],
        post_peak_gauges=[values[post_peak] - zeros[name] for name, values in gauges.items()],
    )


def _make_compression_positive(load: Array, messages: Messages) -> Array:
    if -load.min() > load.max():
        messages.notes.append("The loads are negative, so compression was taken as negative.")
        load = -load
    if -load.min() > UNLOADED_FRACTION * load.max():
        messages.warnings.append(
            f"the load has both signs. Only the larger, up to {load.max():.4g} kN, was used. "
            "Was the load cell zeroed?"
        )
    return load


def _blank_saturated_readings(
    name: str, values: Array, rows: RowIndices, load: Array, messages: Messages
) -> Array:
    """Return ``values`` with NaN from where the gauge reached the end of its travel."""
    peak = int(load.argmax())
    if peak < _MIN_BRANCH_READINGS or not values[peak] == values[peak - 1] == values[peak - 2]:
        return values
    moving = np.flatnonzero(np.abs(values[:peak] - values[peak]) > 0)
    if not len(moving):
        return values
    stuck = int(moving[-1]) + 1
    levels = np.unique(values[moving])
    division = np.diff(levels).min(initial=np.inf)
    share_left = 1 - load[stuck] / load[peak]
    # A coarse gauge repeats itself too, but not where it should have moved by several divisions.
    if share_left < _LINEAR_FRACTION or share_left * np.ptp(levels) < 3 * division:
        return values
    messages.warnings.append(
        f'"{name}" does not move from row {rows[stuck]} ({load[stuck]:.4g} kN) to the peak, '
        "as at the end of its travel. Those readings were left out."
    )
    return np.where(np.arange(len(values)) < stuck, values, np.nan)


def _get_zero_load_threshold(load: Array) -> float:
    return float(_ZERO_LOAD_FRACTION * load.max())


def _estimate_load_noise(load: Array) -> float:
    """Return the standard deviation of the noise in ``load``, or 0 if it moves steadily."""
    steps = np.diff(load)
    moves = (steps > 0)[steps != 0]
    if len(load) < 50 or np.count_nonzero(np.diff(moves)) < 0.2 * max(len(moves), 50):
        return 0.0
    # Second differences remove the ramp, and have six times the variance of the noise.
    stride = len(load) // 20_000 + 1
    deviation = np.quantile(np.abs(steps[1::stride] - steps[:-1:stride]), 0.68) / np.sqrt(6)
    return float(min(deviation, 0.02 * load.max()))


def _find_rising_indices(load: Array, noise: float) -> RowIndices:
    """Return the indices of the readings at which ``load`` reaches a new maximum.

    A noisy load reaches a new maximum when its error is positive. Keeping only those readings would
    bias the asymptote upwards, so every reading within the noise of the running maximum is kept.
    """
    highest = np.maximum.accumulate(np.append(0, load))[:-1]
    return np.flatnonzero(
        (load > highest - _NOISE_BAND * noise) & (load > _get_zero_load_threshold(load))
    )


def _find_last_loading_start(load: Array, noise: float) -> int:
    """Return the index at which ``load`` last rose from rest, after any preload cycles.

    A preload leaves a permanent set in the web. If the last loading has too few readings at high
    load, 0 is returned, so that the first reading at each load is used.
    """
    peak_value = load[-1]
    low = np.flatnonzero(load <= UNLOADED_FRACTION * peak_value)
    if not len(low):
        return 0
    earlier = load[: low[-1] + 1][::-1]
    cycled = np.flatnonzero(
        earlier > np.minimum.accumulate(earlier) + 0.03 * peak_value + 8 * noise
    )
    if not len(cycled):
        return 0
    trough = earlier[: cycled[0]]
    at_rest = np.flatnonzero(trough <= max(trough.min(), 0) + 2 * noise)
    start = int(low[-1] - at_rest[-1])

    def count_upper_readings(part: Array) -> int:
        return int(np.count_nonzero(part[_find_rising_indices(part, noise)] >= 0.4 * peak_value))

    enough = count_upper_readings(load[start:]) >= min(
        count_upper_readings(load), _MIN_BRANCH_READINGS
    )
    return start if enough else 0


def _estimate_gauge_zero(load: Array, values: Array, start: int, peak: int) -> float:
    """Return a gauge's reading at zero load, extrapolated linearly from its first readings.

    Extrapolation from a seating load is less certain, so it is used only if it shows a clear
    offset.
    """
    peak_value = load[peak]
    default_zero = (
        _estimate_gauge_zero(load[:start], values[:start], 0, int(load[:start].argmax()))
        if start
        else 0.0
    )
    last = start + int(
        (load[start:] > 2 * UNLOADED_FRACTION * peak_value).argmax()
    )  # no need to look on
    last = peak if np.isnan(values[last]) else last
    present = start + np.flatnonzero(~np.isnan(values[start : last + 1]))
    if (
        len(present) < 2
        or load[present[0]] > (UNLOADED_FRACTION if start else _SEATING_FRACTION) * peak_value
    ):
        return default_zero
    first_load = load[present[0]]
    beyond = load[present] > max(first_load, 0) + _LINEAR_FRACTION * peak_value
    count = int(beyond.argmax()) if beyond.any() else len(present)
    early = present[: count + 1] if count < 10 else present[:count]
    if first_load == 0 == values[present[0]]:
        return 0.0
    if count < 10 and (at_rest := load[early] == 0).any():
        return float(values[early][at_rest][-1])
    if np.ptp(load[early]) < _LINEAR_FRACTION * peak_value / 2:
        early = present[: count + 1]
    if np.ptp(load[early]) == 0:
        return default_zero
    slope, zero = np.polyfit(load[early], values[early], 1)
    is_clear = (
        first_load <= _ZERO_LOAD_FRACTION * peak_value
        or abs(zero - default_zero) > abs(slope * first_load) / 2
    )
    return float(zero) if is_clear else default_zero


def _find_load_step_starts(load: Array, noise: float) -> RowIndices:
    """Return the index at which each load step starts. In a short record each reading is a step."""
    if not noise and len(load) <= _MAX_LOAD_STEPS:
        return np.arange(len(load))
    width = max(load.max() / (_MAX_LOAD_STEPS - 2), 3 * noise)
    level = np.floor((load.max() - np.maximum.accumulate(load)) / width)
    starts = np.append(0, np.flatnonzero(np.diff(level)) + 1)
    return starts if noise else np.union1d(starts, [len(load) - 1])


def _average_groups(values: Array, starts: RowIndices) -> Array:
    """Return the mean of ``values`` in each group, interpolating the missing readings in time."""
    missing = np.isnan(values)
    if not len(values) or missing.all():
        return np.full(len(starts), np.nan)
    sizes = np.diff(np.append(starts, len(values)))
    if missing.any():
        position = np.arange(len(values))
        values = np.interp(position, position[~missing], values[~missing], np.nan, np.nan)
    means = np.add.reduceat(values, starts) / sizes
    return np.where(np.logical_and.reduceat(missing, starts), np.nan, means)


def _has_post_peak_growth(load: Array, gauges: list[Array], start: int, peak: int) -> bool:
    """Return True if a gauge keeps growing while the load falls, which indicates failure."""
    fallen = np.flatnonzero(load[peak:] < 0.97 * load[peak])
    if not len(fallen):
        return False
    after = peak + fallen[0]
    return any(
        (values[after] - values[peak]) / (values[peak] - values[start]) > 0.02
        for values in gauges
        if abs(values[peak] - values[start]) > np.fmax.reduce(np.abs(values - values[start])) / 50
    )


def _report_omitted_readings(
    rows: RowIndices, load: Array, start: int, rising: RowIndices, noise: float, messages: Messages
) -> None:
    peak = int(load.argmax())
    peak_value = load[peak]
    between = np.zeros(len(load), dtype=bool)
    between[start:peak] = load[start:peak] > _get_zero_load_threshold(load)
    between[rising] = False
    omitted_rows = {
        "preload cycles": rows[:start],
        "readings at or below an earlier load": rows[between],
        f"what follows the peak of {peak_value:.4g} kN": rows[peak + 1 :],
    }
    if parts := [
        f"{what} ({format_row_numbers(found)})"
        for what, found in omitted_rows.items()
        if len(found)
    ]:
        messages.notes.append(f"Left out: {'; '.join(parts)}.")

    restarts = [start] if start and load[:start].max() > peak_value / 2 else []
    later = load[peak:]
    lowest = np.minimum.accumulate(later)
    again = np.flatnonzero(
        (lowest < peak_value / 4) & (later > lowest + peak_value / 10 + 8 * noise)
    )
    restarts += [peak + int(later[: again[0]].argmin())] if len(again) else []
    if restarts:
        messages.warnings.append(
            f"the load restarts at {format_row_numbers(rows[restarts])}, and only the loading "
            "that reaches the highest load was used. If these are separate tests, add a "
            "specimen_id column or save each as a file of its own."
        )

"""Identify the load and the gauges among the columns of a record, with their units.

The user's options decide first, then a column's unit, then its values, and last its name. If more
than one column could be the load, or a unit could be part of a name, the record is refused.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patchload.io.grids import Array, get_cell
from patchload.io.load_records import headers
from patchload.io.load_records.cleaning import UNZEROED_LOAD
from patchload.io.load_records.headers import NamePattern
from patchload.io.load_records.layout import RecordLayout
from patchload.io.messages import Messages, ReadOptions
from patchload.schema.units import get_channel_scale, get_dimension, is_same_unit, is_signal_unit
from patchload.utils.errors import InputError

EXPECTED_COLUMNS = "a load column and gauge columns, such as 'Load [kN]' and 'Web [mm]'"
_PAIR_PREFIX = "pair:"
"""The role ``pair:NAME`` goes to two strain gauges on opposite faces of the web."""

_LOAD_ROLES = ("load", UNZEROED_LOAD)
_LENGTH_ROLES = ("deflection", "lateral", "web_lateral", "flange_lateral", "vertical")
_ROLES = (
    *_LOAD_ROLES,
    "strain",
    "web_strain",
    *_LENGTH_ROLES,
    f"{_PAIR_PREFIX}NAME",
    "specimen_id",
    "ignore",
)
_ROLE_OF_DIMENSION = {"force": "load", "length": "deflection", "strain": "strain"}
_MAX_STRAIN = 0.2
_MIN_TEMPERATURE_KELVIN = 200
_CHANNEL_TOLERANCE = 0.05
"""Channels that differ by less than this share measure the same thing."""
_MAX_COMMAND_RATIO = 1.5
"""How far a command or a held peak may lie above the load that it belongs to."""
_CLOCK_TOLERANCE = 0.01


@dataclass(eq=False)
class Channel:
    """One column of a load record."""

    column: int
    title: str
    name: str
    unit: str
    role: str
    stated: bool
    """Whether the user gave its role."""
    unit_is_guessed: bool
    unit_scale: float = 1.0
    """What its numbers are multiplied by to give kN, mm or microstrain."""
    along_load: bool = False
    """Whether it is taken for the machine's own travel, as a crosshead's is."""

    @property
    def dimension(self) -> str:
        return (
            "force"
            if self.role in _LOAD_ROLES
            else "length"
            if self.role in _LENGTH_ROLES
            else "strain"
        )

    @property
    def pair(self) -> str:
        return self.role.removeprefix(_PAIR_PREFIX) if self.role.startswith(_PAIR_PREFIX) else ""


class ChannelClassifier:
    """Assigns a unit and a role to each column, and selects the applied load among the forces."""

    def __init__(self, layout: RecordLayout, options: ReadOptions, messages: Messages) -> None:
        self.layout, self.record_header, self.messages = layout, layout.record_header, messages
        self.location = layout.grid.location
        self.roles: dict[int, str] = {}
        for title, given in options.columns.items():
            role = given if given.startswith(_PAIR_PREFIX) else given.lower().removesuffix("_kn")
            if role not in _ROLES and not (role.startswith(_PAIR_PREFIX) and role != _PAIR_PREFIX):
                raise InputError(f"--column {title}={given}: expected one of {', '.join(_ROLES)}.")
            self.roles |= dict.fromkeys(self.record_header.find_columns(title), role)
        self.units: dict[int, str] = {}
        self.defaults: dict[str | None, str] = {}
        """By dimension, the unit for the columns that have none."""
        for option in options.units:
            title, _, unit = option.rpartition("=")
            if get_dimension(unit) not in _ROLE_OF_DIMENSION:
                raise InputError(
                    f"--unit {option}: {unit!r} is not a unit of force, length or strain."
                )
            if title:
                self.units |= dict.fromkeys(self.record_header.find_columns(title), unit)
            else:
                self.defaults[get_dimension(unit)] = unit
        self.has_gauge_unit = "length" in self.defaults or "strain" in self.defaults

    def classify(self) -> tuple[list[Channel], int | None]:
        """Return the load followed by the gauges, and the index of any column of specimen ids.

        Raises:
            InputError: With every problem that was found.
        """
        all_channels = [
            self._build_channel(column) for column in range(len(self.record_header.titles))
        ]
        for channel in all_channels:
            channel.role = channel.role or self._infer_role(channel)
        if not any(channel.role in _LOAD_ROLES for channel in all_channels):
            self._assign_qualified_loads(all_channels)
        load = self._select_applied_load(
            [channel for channel in all_channels if channel.role in _LOAD_ROLES]
        )
        self._check_no_raw_load(load, all_channels)
        gauges = [c for c in all_channels if c.role not in (*_LOAD_ROLES, "ignore", "specimen_id")]
        gauges = [gauge for gauge in gauges if not self._is_command(gauge, gauges)]
        named = [channel.column for channel in all_channels if channel.role == "specimen_id"]
        specimen_column = min(named, key=lambda column: column not in self.roles, default=None)
        self._report_unused({load.column, *(gauge.column for gauge in gauges), specimen_column})
        for channel in (*gauges, load):
            self._set_unit_scale(channel)
        self._check_gauges(gauges)
        self.messages.raise_errors()
        self._check_common_clock(load, gauges)
        self._mark_vertical_gauges(gauges)
        return [load, *gauges], specimen_column

    def _format_location(self, channel: Channel) -> str:
        return f'{self.location}, column "{channel.title}"'

    def _get_sample(self, channel: Channel) -> Array:
        return self.layout.get_sampled_values(channel.column)

    def _build_channel(self, column: int) -> Channel:
        """Return the channel of ``column``, with the user's options applied."""
        header, title = self.record_header.headers[column], self.record_header.titles[column]
        role, unit_cell = self.roles.get(column, ""), self.record_header.get_unit_cell(column)
        guessed = bool(header.unit) and not unit_cell and headers.has_guessed_unit(title)
        channel = Channel(column, title, header.name, header.unit or "", role, bool(role), guessed)
        title_unit = headers.parse_header(title).unit or ""
        has_title_unit = get_dimension(title_unit) in _ROLE_OF_DIMENSION and header.name != title
        if unit := self.units.get(column):
            if guessed and not is_same_unit(channel.unit, unit):
                channel.name = title
            elif channel.unit and not is_same_unit(channel.unit, unit):
                self.messages.notes.append(f'"{title}" was read in {unit}, as asked.')
            channel.unit, channel.unit_is_guessed = unit, False
        elif self.has_gauge_unit and not unit_cell and _has_letter_suffix(channel):
            channel.name, channel.unit, channel.unit_is_guessed = title, "", False
        elif guessed and (overruled := self._apply_default_unit(channel)):
            self.messages.notes.append(
                f"{self._format_location(channel)}: {header.unit!r} was not taken as its unit, "
                "since --unit was "
                f"given. If it is, give --unit '{title}={header.unit}'."
            )
            channel.name, channel.unit = overruled
            channel.unit_is_guessed = False
        elif has_title_unit and unit_cell and not is_same_unit(title_unit, unit_cell):
            self.messages.errors.append(
                f'{self.location}, row {self.record_header.units_row}, column "{title}": the '
                "header "
                "says "
                f"{title_unit}, but this row {unit_cell}. Give --unit '{title}=UNIT'."
            )
        elif not channel.unit and self._is_plain_strain(channel):
            channel.unit = "strain"
        return channel

    def _apply_default_unit(self, channel: Channel) -> tuple[str, str] | None:
        """Return the name and unit if a bare ``--unit`` overrides the last word, or None."""
        name, dimension = channel.name, get_dimension(channel.unit)
        if channel.role == "ignore" or is_same_unit(channel.unit, self.defaults.get(dimension, "")):
            return None
        is_only_force = sum(map(headers.is_load, self.record_header.headers)) == 1
        is_load = headers.is_load_name(name) or NamePattern.REACTION.is_in(name) or is_only_force
        if dimension == "force" and (is_load or channel.role in _LOAD_ROLES):
            return (name, self.defaults["force"]) if "force" in self.defaults else None
        if dimension in ("length", "strain"):
            return (channel.title, "") if dimension in self.defaults else None
        return (
            (channel.title, "") if self.has_gauge_unit and not headers.is_auxiliary(name) else None
        )

    def _is_plain_strain(self, channel: Channel) -> bool:
        """Return True if the channel is a strain marked ``[-]`` and is of a ratio's size."""
        name = channel.name
        marks = get_cell(self.record_header.units, channel.column), channel.title.removeprefix(name)
        is_marked = NamePattern.STRAIN.is_in(name) and any(
            m.strip("()[] ") in ("-", "–") for m in marks
        )
        return is_marked and _get_peak_magnitude(self._get_sample(channel)) < _MAX_STRAIN

    def _infer_role(self, channel: Channel) -> str:
        """Return the role of a channel for which the user gave none."""
        name, unit, dimension = channel.name, channel.unit, get_dimension(channel.unit)
        is_strain = NamePattern.STRAIN.is_in(name)
        if self.record_header.is_label(channel.column) or headers.has_other_meaning(name, unit):
            return "ignore"
        if unit == "K" and not headers.is_load_name(name):
            lowest = np.nanmin(self._get_sample(channel), initial=np.inf)
            return "ignore" if lowest > _MIN_TEMPERATURE_KELVIN else "load"
        if dimension and (unit != "%" or is_strain):
            return _ROLE_OF_DIMENSION.get(dimension, "ignore")
        if not dimension and headers.is_load_name(name):
            return "load"
        cells = self.layout.get_first_cells(channel.column)
        if _is_specimen_column(name, cells):
            return "specimen_id"
        if not name or np.isnan(self._get_sample(channel)).all() or _is_counter(cells):
            return "ignore"
        if headers.is_auxiliary(name):
            if not unit and self._could_be_measured(channel):
                self._warn_unused(channel, "its name is not a gauge's")
            return "ignore"
        if unit and not (unit in ("µ", "μ") and is_strain):
            self._warn_unused(channel, f"{unit!r} does not show what it measures")
            return "ignore"
        only_strains = "strain" in self.defaults and "length" not in self.defaults
        return "strain" if is_strain or only_strains else "deflection"

    def _assign_qualified_loads(self, channels: list[Channel]) -> None:
        """Give the load role to each column without a unit whose name contains a word for load."""
        for channel in channels:
            if not channel.stated and not channel.unit and headers.has_load_word(channel.name):
                channel.role = "load"

    def _warn_unused(self, channel: Channel, reason: str) -> None:
        name = channel.name
        self.messages.warnings.append(
            f"{self._format_location(channel)}: was not used, since {reason}. If it is a gauge, "
            "give --column "
            f"'{name}=deflection' or '=strain', with any --unit '{name}=UNIT'. If not, '=ignore'."
        )

    def _could_be_measured(self, channel: Channel) -> bool:
        """Return True if a channel without a unit varies unlike a clock or a temperature."""
        values = self._get_sample(channel)
        comes_to_zero = np.nanmin(np.abs(values)) < _CHANNEL_TOLERANCE * _get_peak_magnitude(values)
        if NamePattern.CLIMATE.is_in(channel.title) and comes_to_zero:
            return True
        is_measurement = np.nansum(values % 1) > 0 and not self.layout.is_ramp(channel.column)
        return self.has_gauge_unit and bool(is_measurement)

    def _is_command(self, gauge: Channel, gauges: list[Channel]) -> bool:
        """Return True if ``gauge`` is a controller's command and not a measurement."""
        if gauge.stated or not NamePattern.COMMAND.is_in(gauge.name):
            return False
        measured = [other for other in gauges if not NamePattern.COMMAND.is_in(other.name)]
        is_named_after = any(_have_common_name(gauge, other) for other in measured)
        if is_command := is_named_after or self.layout.is_ramp(gauge.column):
            self._warn_unused(gauge, "it looks like a controller's command")
        return is_command

    def _mark_vertical_gauges(self, gauges: list[Channel]) -> None:
        """Mark the gauges that are named as vertical, unless they are the only gauges."""
        lengths = [
            g for g in gauges if g.role == "deflection" and not NamePattern.SIDEWAYS.is_in(g.name)
        ]
        vertical_gauges = [
            g for g in lengths if not g.stated and NamePattern.ALONG_THE_LOAD.is_in(g.name)
        ]
        for gauge in vertical_gauges if len(vertical_gauges) < len(gauges) else []:
            gauge.along_load = True
            self.messages.notes.append(
                f'"{gauge.title}" was taken as vertical, so it is not part of the test\'s '
                f"estimate. If it is lateral, give --column '{gauge.name}=deflection'."
            )

    def _select_applied_load(self, forces: list[Channel]) -> Channel:
        """Return the only force that varies, the sum of the others, or the one named as load."""
        stated = [force for force in forces if force.stated]
        if len(stated or forces) == 1:
            return (stated or forces)[0]
        if stated or not forces:
            raise self._make_load_column_error(stated)
        kn = {force: np.abs(self._get_sample(force)) for force in forces}
        for force in forces:
            with suppress(InputError):  # only the load's unit has to be known
                kn[force] *= get_channel_scale(
                    force.unit or self.defaults.get("force", ""), "force"
                )
        kn = {force: values for force, values in kn.items() if _is_varying(values)} or kn
        peaks = {force: _get_peak_magnitude(values) for force, values in kn.items()}
        largest = max(peaks, key=peaks.__getitem__)
        total = kn.pop(largest)
        return (
            largest
            if not kn or _is_sum(total, [*kn.values()])
            else self._select_load_by_name(peaks)
        )

    def _select_load_by_name(self, peaks: dict[Channel, float]) -> Channel:
        """Return the one force whose name and peak in ``peaks`` (kN) both fit the applied load.

        A reaction or a part of the load is smaller than the load. An equal force may be a second
        jack, so it is accepted only if its name shows it to be a copy of the same channel.
        """
        load, *other_candidates = _filter_load_candidates(list(peaks))
        if other_candidates:
            raise self._make_load_column_error(list(peaks))
        for force, peak in peaks.items():
            ratio = peak / (peaks[load] or np.nan)
            is_copy = _have_common_name(force, load) and not NamePattern.REACTION.is_in(force.name)
            may_exceed = any(
                pattern.is_in(force.name)
                for pattern in (NamePattern.COMMAND, NamePattern.HELD_PEAK)
            )
            max_copy_ratio = _MAX_COMMAND_RATIO if may_exceed else 1 + _CHANNEL_TOLERANCE
            if force is not load and ratio > (
                max_copy_ratio if is_copy else 1 - _CHANNEL_TOLERANCE
            ):
                raise self._make_load_column_error(list(peaks))
        self.messages.notes.append(f'"{load.title}" was taken as the applied load.')
        return load

    def _check_no_raw_load(self, load: Channel, all_channels: list[Channel]) -> None:
        """Refuse a force that may be a brace's, because the jack may be a pressure or a voltage."""
        if load.stated or headers.is_load_name(load.name):
            return
        for raw in (c for c in all_channels if c.role == "ignore" and not c.stated):
            is_named_load = headers.is_load_name(raw.name) and get_dimension(raw.unit) == "other"
            is_signal = is_signal_unit(raw.unit) and _is_varying(np.abs(self._get_sample(raw)))
            if is_named_load or is_signal:
                self.messages.errors.append(
                    f"{self._format_location(load)}: may not be the applied load, because "
                    f'"{raw.title}" could '
                    f"be, but is not in a unit of force. Give --column '{load.name}=load' to "
                    "confirm it, or add the applied load as a force."
                )
                return

    def _make_load_column_error(self, forces: list[Channel]) -> InputError:
        if not self.record_header.row and self.record_header.width == 1:
            return InputError(f"{self.location}: has one column, so a load or a gauge is missing.")
        if not self.record_header.row:
            return InputError(
                f"{self.location}: no header row was found. Expected {EXPECTED_COLUMNS}. Add one, "
                "or "
                "name the "
                "columns by number, as in --column 1=load --unit kN --unit mm."
            )
        titles = [force.title for force in forces] or list(filter(None, self.record_header.titles))
        if forces:
            problem = f"but found {len(forces)}: {', '.join(titles)}. Give --column HEADER=load, "
            problem += "or add a column with their total if they act together."
        else:
            problem = f"but the load is missing: none of {', '.join(titles)} is a force. Add the "
            problem += "load, or give --column HEADER=load and --unit HEADER=UNIT."
        if len(set(titles)) < len(titles):
            problem += " A column's number will do for its HEADER."
        return InputError(f"{self.location}: expected one load column, {problem}")

    def _report_unused(self, used: set[int | None]) -> None:
        titles = self.record_header.titles
        if unused := [f'"{t}"' for column, t in enumerate(titles) if t and column not in used]:
            self.messages.notes.append(f"Columns not used: {', '.join(dict.fromkeys(unused))}.")
        for column in self.layout.shape.numeric:
            is_named = get_cell(titles, column) or column in self.roles
            if not (is_named or column in used or self.layout.is_ramp(column)):
                self.messages.warnings.append(
                    f"{self.location}: column {column + 1}, which has no name, was not used. If it "
                    "is a gauge, give it a header."
                )

    def _set_unit_scale(self, channel: Channel) -> None:
        name, location = channel.name, self._format_location(channel)
        if not (unit := channel.unit or self.defaults.get(channel.dimension)):
            self.messages.errors.append(
                f"{location}: has no unit. Write it in the header, as in '{name} [UNIT]', or in "
                "the "
                f"row below, or give --unit '{name}=UNIT' or --column '{name}=ignore'."
            )
            return
        if channel.unit_is_guessed and not (
            headers.is_load_name(name) or self.record_header.has_bare_units
        ):
            self.messages.errors.append(
                f"{location}: {unit!r} may be its unit or a part of its name. Give "
                f"--unit '{channel.title}=UNIT'."
            )
        try:
            channel.unit_scale = get_channel_scale(unit, channel.dimension)
        except InputError as error:
            self.messages.errors.append(f"{location}: {error} Give --unit '{name}=UNIT'.")

    def _check_gauges(self, gauges: list[Channel]) -> None:
        if not gauges:
            self.messages.errors.append(
                f"{self.location}: has no gauge column. Expected {EXPECTED_COLUMNS}."
            )
        gauge_names, pairs = [gauge.name for gauge in gauges], [gauge.pair for gauge in gauges]
        for position, gauge in enumerate(gauges):
            if gauge.name in gauge_names[:position]:
                self.messages.errors.append(
                    f"{self._format_location(gauge)}: two gauges are called {gauge.name!r}. Rename "
                    "one, or give "
                    f"--column {gauge.column + 1}=ignore."
                )
            if gauge.pair and pairs.count(gauge.pair) != 2:
                self.messages.errors.append(
                    f"{self.location}: the role {gauge.role} needs two strain gauges, one on each "
                    f"face, but has {pairs.count(gauge.pair)}."
                )

    def _check_common_clock(self, load: Channel, gauges: list[Channel]) -> None:
        """Refuse a gauge whose time column differs from the load's time column."""
        unused = set(self.layout.shape.numeric) - {channel.column for channel in (load, *gauges)}
        clocks = [
            c for c in unused if NamePattern.CLOCK.is_in(get_cell(self.record_header.titles, c))
        ]

        def find_clock(channel: Channel) -> int:
            return max((c for c in clocks if c < channel.column), default=min(clocks, default=0))

        title_unit = find_clock(load)
        other = [
            c
            for c in clocks
            if c != title_unit and _are_clocks_different(title_unit, c, self.layout)
        ]
        if unsynchronized := [gauge for gauge in gauges if find_clock(gauge) in other]:
            listed = ", ".join(f'"{gauge.title}"' for gauge in unsynchronized)
            ignoring = " ".join(f"--column {gauge.column + 1}=ignore" for gauge in unsynchronized)
            raise InputError(
                f"{self.location}: {listed} and the load have different time columns, so a row is "
                "not one instant. Export every channel at one rate"
                + (f", or give {ignoring}." if len(unsynchronized) < len(gauges) else ".")
            )


def _has_letter_suffix(channel: Channel) -> bool:
    """Return True for a gauge such as ``LVDT (V)``, whose one letter may give its direction."""
    is_letter = len(channel.unit) == 1 and channel.unit.isupper()
    return is_letter and NamePattern.GAUGE.is_in(channel.name) and channel.role != "ignore"


def _get_peak_magnitude(values: Array) -> float:
    return float(np.nanmax(np.abs(values), initial=0))


def _is_varying(magnitudes: Array) -> bool:
    return bool(
        np.nanmin(magnitudes, initial=np.inf)
        < (1 - _CHANNEL_TOLERANCE) * _get_peak_magnitude(magnitudes)
    )


def _is_sum(total: Array, parts: list[Array]) -> bool:
    """Return True if several significant ``parts`` add up to ``total`` at most readings."""
    misfit, tolerance = (
        np.abs(total - np.sum(parts, axis=0)),
        _CHANNEL_TOLERANCE * _get_peak_magnitude(total),
    )
    are_shares = len(parts) > 1 and all(_get_peak_magnitude(part) > tolerance for part in parts)
    return are_shares and bool(np.mean(misfit <= tolerance / 2) >= 0.85)


def _have_common_name(first: Channel, second: Channel) -> bool:
    """Return True if one name only adds words to the other, as ``Force command`` does."""
    shorter, longer = sorted(
        (set(headers.normalize_words(c.name).split()) for c in (first, second)), key=len
    )
    return bool(shorter) and shorter <= longer


def _filter_load_candidates(forces: list[Channel]) -> list[Channel]:
    """Return the ``forces`` that are not named as a command, a held peak or a reaction.

    A filter that would remove every force is skipped.
    """
    gauge_names = {headers.normalize_words(force.name) for force in forces}
    for hint in (NamePattern.COMMAND, NamePattern.HELD_PEAK, NamePattern.REACTION):
        forces = [force for force in forces if not hint.is_in(force.name)] or forces
    forces = [force for force in forces if NamePattern.TOTAL.is_in(force.name)] or forces
    # Bluehill exports "Load", and the same with the other sign as "Compressive load".
    return [
        f for f in forces if f"compressive {headers.normalize_words(f.name)}" not in gauge_names
    ] or forces


def _is_specimen_column(name: str, cells: list[str]) -> bool:
    """Return True if ``name`` is an identifier and ``cells`` repeat over the readings."""
    is_key = headers.is_specimen_key(name) or NamePattern.IDENTIFIER.is_in(name)
    is_steady = len(cells) < 3 or len(set(cells)) <= (len(cells) + 1) / 2
    return is_key and not any(map(str.isdigit, name)) and (is_steady or "specimen" in name.lower())


def _is_counter(cells: list[str]) -> bool:
    """Return True if ``cells`` are integers that nearly always increase by one."""
    is_whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 15 for cell in cells)
    return is_whole and bool(np.mean(np.diff(list(map(int, cells))) == 1) > 0.75)


def _are_clocks_different(first: int, second: int, layout: RecordLayout) -> bool:
    """Return True if one time column ends early, or two of the same name span different times."""
    times = np.array([layout.get_sampled_values(first), layout.get_sampled_values(second)])
    if np.ptp(np.isnan(times).sum(axis=1)) > 2:
        return True
    one, other = (layout.record_header.headers[column] for column in (first, second))
    times = times[:, ~np.isnan(times).any(axis=0)]
    if (headers.normalize_words(one.name), one.unit) != (
        headers.normalize_words(other.name),
        other.unit,
    ) or not times.size:
        return False
    spans = times[:, -1] - times[:, 0]
    return bool(abs(spans[0] - spans[1]) > _CLOCK_TOLERANCE * abs(spans[0]))

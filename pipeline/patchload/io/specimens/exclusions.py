"""Screen a table for rows that are not ordinary tests that failed.

A row that the file plainly disqualifies gets an ``exclusion_reason``, or becomes a simulation.
Evidence that may disqualify a row is recorded as an ambiguity. No rule here reads a failure load.
"""

import re
from collections.abc import Callable, Iterable

import pandas as pd

from patchload.io.cells import (
    has_only_plain_numbers,
    is_blank,
    is_numeric_cell,
    parse_number_candidates,
    parse_numeric_cell,
    split_footnote_mark,
)
from patchload.io.specimens import headers, lexicon
from patchload.io.specimens.footnotes import (
    find_cell_marks,
    find_named_rows,
    parse_legends,
    split_marks,
)
from patchload.io.specimens.remarks import (
    RemarkMatch,
    classify_remark,
    compile_pattern,
    contains,
    detect_evidence,
    fold_text,
    is_affirmed,
    is_recognized,
    is_room_temperature,
    parse_boolean,
)
from patchload.io.specimens.table import SpecimenTable

MARKS_TITLE = "marked"
"""The title of the column that keeps the annotations of numeric cells, such as "Pu *"."""
_SCREENED_FIELDS = ("failure_mode", "series", "section", "source", "doubtful")
_ANSWER_FIELDS = ("exclusion_reason", "evidence", "material", "restraint")
_DESCRIBED_BY = {
    lexicon.UNDESCRIBED_STIFFENER: "stiffener_position_mm",
    lexicon.UNDESCRIBED_ECCENTRICITY: "load_eccentricity_mm",
}
"""Reasons that lapse if the row gives this field."""
_FLAG_FEATURES = {
    lexicon.UNDESCRIBED_STIFFENER: lexicon.CELL_FEATURES[lexicon.UNDESCRIBED_STIFFENER],
    lexicon.UNDESCRIBED_ECCENTRICITY: r"eccentric|exzentri|excentri",
    lexicon.NOT_STATIC: r"^(?:fatigue|cyclic|dynamic|impact)(?: test| load\w*)?$",
}
"""Header words that exclude a row only if its cell says yes, or names a type."""
_CITATION_HEADER = r"^ref|source|author|paper|publication|citation|\blab|operator|\bby$|file|quelle"
_REMARK_HEADER = r"note|remark|comment|observ|status|result|outcome|bemerk|remarque|uwagi"
_SIMULATION_HEADER = r"(?:is )?(?:simulat(?:ed|ion)|numerical)"
_SHAPE_HEADER = r"section|shape|profil|perfil|querschnitt|seccion|sezione|^typ[eo]?$|^tipo$|截面"
_MODEL_HEADER = r"\bfe[am]?\b|software|solver|program|predict|compar|validat|element|mesh"
_POSITION_HEADER = r"position|location|distance|eccentric|offset|spacing|shape|type|lage|abstand"
_MODEL_ID = r"(?i)^(?:FE[AM]?|SIM|NUM|ABAQUS|ANSYS)[-_ ]?\d|[-_ ](?:FE[AM]?|SIM)$"
_SIMULATED_LOAD = re.compile(rf"(?:\b|^[pfr]u?)(?:{'|'.join(headers.SIMULATED)}|sim)\b")
_TEMPERATURE_UNIT = re.compile(r"(?:°|o|deg(?:rees?)? ?)? ?([cfk])(?:elsius|ahrenheit|elvin)?")
_TEMPERATURE_VALUE = re.compile(r"(?:(?<![\d.])[-−])?\d+(?:[.,]\d+)?")
_TEMPERATURE_SCALES = {"f": (32.0, 1.8), "k": (273.15, 1.0)}
"""The reading at 0 °C, and the size of one degree Celsius."""
_ROOM_TEMPERATURES_K = (283, 299)
_MAX_CODE_LENGTH = 3
_MAX_QUOTE_LENGTH = 80
_MAX_DISTINCT_REMARKS = 200


class RowScreener:
    """Collect the exclusion reason, evidence, material and restraint that a file states in words.

    Attributes:
        results: By row, the value found for each of those fields; "" where the file says nothing.
        screened_columns: The unmapped columns whose meaning the screening has settled.
    """

    def __init__(self, table: SpecimenTable, specimens: pd.DataFrame) -> None:
        self.table, self.specimens = table, specimens
        self.results = pd.DataFrame("", table.cells.index, list(_ANSWER_FIELDS), dtype=object)
        self.screened_columns: set[int] = set()
        self._uncertain: list[tuple[str, str, pd.Index]] = []
        self._reasons: set[str] = set()  # those that the file has assigned to particular rows
        load_column = table.columns.get("failure_load_kn")
        self._load_words = "" if load_column is None else table.headers[load_column].words

    def screen(self) -> None:
        """Fill ``results`` from the columns, footnotes and formatting, and record ambiguities."""
        table = self.table
        unmapped = [c for c in table.unmapped_columns if c not in table.overrides.ignored]
        for column in unmapped:
            if table.titles[column] != MARKS_TITLE:
                self._screen_unmapped_column(column)
        for name in filter(table.columns.__contains__, _SCREENED_FIELDS):
            self._screen_text_column(table.columns[name])
        if struck_rows := sorted(table.context.struck_rows):
            self._apply(RemarkMatch(lexicon.INVALID), pd.Index(struck_rows), "struck through")
        self._screen_footnotes()
        self._screen_simulations()
        self._report_uncertain_rows()

    def _screen_unmapped_column(self, column: int) -> None:
        """Choose a rule by the column's header, and otherwise read its cells as remarks."""
        header = self.table.headers[column]
        name = fold_text(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", f"{header.group} {header.name}"))
        if rule := self._find_column_rule(column, name):
            self.screened_columns.add(column)
            self._apply_rule(column, rule)
        elif not contains(lexicon.OTHER_PARTS, name) or contains(lexicon.WHOLE_SPECIMEN, name):
            self._screen_text_column(column)

    def _find_column_rule(self, column: int, name: str) -> Callable[[str], RemarkMatch] | None:
        """Return the classifier for the cells of a temperature, flag or feature column."""
        table, header = self.table, self.table.headers[column]
        if contains(lexicon.PROCESS_TEMPERATURE, name) and "temp" in name:
            return None
        unit = _TEMPERATURE_UNIT.fullmatch(fold_text(header.unit or ""))
        is_symbol = re.fullmatch(r"(?:t|θ|theta) ?\w{0,5}", name) is not None
        has_degrees = any(re.search("°[CF]|℃", text) for text in table.sample_texts(column))
        if (
            contains(lexicon.TEMPERATURE_HEADER, name)
            or (unit and (is_symbol or unit[0] != "k"))
            or (is_symbol and has_degrees)
        ):
            self._reasons.add(lexicon.TEMPERATURE)
            scale = unit or re.search(r"\b([cfk])$", name)
            return lambda text: _classify_temperature(text, scale[1] if scale else "")
        words = " ".join(headers.split_words(fold_text(header.name)))
        if re.fullmatch(_SIMULATION_HEADER, words) and not self._has_observed_load():
            simulation = RemarkMatch(values=(("evidence", "simulation"),))
            return lambda text: simulation if parse_boolean(text) else RemarkMatch()
        for (reason, excluding_value), pattern in lexicon.FLAG_HEADERS.items():
            if compile_pattern(pattern).fullmatch(words) and not self._is_quantity(column):
                return self._make_flag_rule(column, reason, excluding_value)
        if contains(lexicon.INCIDENTAL, name):
            return None
        if re.match(r"(?:d[oh0]|h[o0]) ?/ ?(?:hw?|dw?)$", name):
            return self._make_feature_rule(column, "opening", lexicon.OPENING, lexicon.OPENINGS)
        is_numeric = self._is_quantity(column)
        for reason, pattern in (lexicon.FEATURES | ({} if is_numeric else _FLAG_FEATURES)).items():
            if contains(pattern, name):
                self._reasons.add(reason)
                return self._make_feature_rule(column, name, reason, pattern)
        return None

    def _is_quantity(self, column: int) -> bool:
        """Return True if ``column`` holds numbers other than the 0 and 1 of a flag."""
        texts = self.table.sample_texts(column)
        return any(is_numeric_cell(text) and parse_boolean(text) is None for text in texts)

    def _make_flag_rule(
        self, column: int, reason: str, excluding_value: bool
    ) -> Callable[[str], RemarkMatch]:
        """Return the classifier for a yes-or-no column, such as "Valid" or "Excluded"."""
        stated = {parse_boolean(text) for text in self.table.sample_texts(column)}
        # With only ticks under "Valid", a blank may mean "no".
        is_blank_unclear = not excluding_value and stated == {True}

        def classify_flag(text: str) -> RemarkMatch:
            if is_blank(text) and fold_text(text) != "none":
                return RemarkMatch(is_uncertain=is_blank_unclear)
            value = parse_boolean(re.split(r"\s*[,;:(]|\s-", text)[0])
            if value is None and fold_text(text) == "none":
                value = False
            if value is not None:
                return RemarkMatch(reason if value == excluding_value else "")
            if finding := classify_remark(text):
                return finding
            if reason == lexicon.INVALID and re.fullmatch(lexicon.REJECTION, fold_text(text)):
                return RemarkMatch(reason)
            if compile_pattern(lexicon.APPROVAL).fullmatch(fold_text(text)):
                return RemarkMatch()
            if excluding_value:
                return RemarkMatch(reason)
            return RemarkMatch(is_uncertain=reason == lexicon.INVALID)

        return classify_flag

    def _make_feature_rule(
        self, column: int, name: str, reason: str, pattern: str
    ) -> Callable[[str], RemarkMatch]:
        """Return the classifier for a column that describes a feature, such as an opening."""
        if not is_affirmed(pattern, name):  # "Without opening"
            return self._make_flag_rule(column, reason, excluding_value=False)
        other_names = (fold_text(f"{h.group} {h.name}") for h in self.table.headers.values())
        has_size_column = any(
            contains(pattern, other) and not contains(_POSITION_HEADER, other)
            for other in other_names
        )
        if has_size_column and contains(_POSITION_HEADER, name):
            return lambda _: RemarkMatch()
        return lambda text: RemarkMatch("" if _is_absent(text) else reason)

    def _screen_text_column(self, column: int) -> None:
        """Classify each cell of ``column`` as a remark."""
        table, field = self.table, self.table.fields.get(column)
        name = fold_text(table.headers[column].name)
        has_tests = any(detect_evidence(text) == "test" for text in table.sample_texts(column)[:20])
        is_about_model = not has_tests and self._has_observed_load()
        is_shape = field == "section" or contains(_SHAPE_HEADER, name)
        is_mode = field == "failure_mode" or contains(r"fail|mode\b|versagen|ruine|fallo", name)
        has_modes = is_mode and bool(table.sample_texts(column))

        def classify_cell(text: str) -> RemarkMatch:
            folded = fold_text(text)
            if is_shape and contains(lexicon.OTHER_SHAPES, folded):
                return RemarkMatch(lexicon.NOT_I_SECTION)
            if has_modes and folded in ("none", "no", "kein", "keine", "aucune", "ninguno"):
                return RemarkMatch(lexicon.DID_NOT_FAIL)
            finding = classify_remark(text)
            if ("evidence", "simulation") in finding.values:
                if is_about_model and contains(_MODEL_HEADER, name):
                    return RemarkMatch()
                return RemarkMatch(is_uncertain=True) if is_about_model else finding
            if field == "source" or (not field and contains(_CITATION_HEADER, name)):
                return RemarkMatch(is_uncertain=bool(finding.reason))
            if field == "doubtful":
                return RemarkMatch(finding.reason)
            return finding

        self._apply_rule(column, classify_cell, skip_numbers=True)
        if is_mode or contains(_REMARK_HEADER, name):
            self._record_unrecognized_remarks(column, is_mode)

    def _record_unrecognized_remarks(self, column: int, is_mode: bool) -> None:
        """Record the rows whose remark may deny a failure in words that the lexicon lacks."""
        texts = self.table.cells[column]
        unrecognized = [
            text
            for text in self.table.sample_texts(column)
            if len(text) > _MAX_CODE_LENGTH
            and not is_numeric_cell(text)
            and (is_mode or not text.isascii() or contains(lexicon.NEGATION, fold_text(text)))
            and not is_recognized(text)
        ]
        for text in unrecognized:
            if 2 * len(rows := texts.index[texts == text]) <= len(texts):
                self.table.unexplained_rows |= dict.fromkeys(rows, f"the remark {_quote(text)}")

    def _apply_rule(
        self, column: int, classify: Callable[[str], RemarkMatch], skip_numbers: bool = False
    ) -> None:
        """Apply ``classify`` once to each distinct cell of ``column``."""
        texts, title = self.table.cells[column], self.table.titles[column]
        if skip_numbers and has_only_plain_numbers(texts.tolist()):
            return
        keys = texts.astype("str")
        if skip_numbers:
            keys = keys[keys.str.contains(r"[^\d\s.,eE+\-/:]")]
            # Remarks that differ only in a serial number are classified once.
            has_units = keys.str.contains(r"(?i)\d\s*(?:°|℃|º|deg|o?[cf]\b|[x×*])|1\.4\d|3\d\dl")
            if keys.nunique() > len(keys) / 2 > _MAX_DISTINCT_REMARKS:
                keys = keys.where(has_units, keys.str.replace(r"\d+", "1", regex=True))
        if not (findings := {key: found for key in keys.unique() if (found := classify(key))}):
            return
        matched = keys[keys.isin(list(findings))]
        for key, rows in matched.groupby(matched, sort=False).groups.items():
            self._apply(findings[key], rows, f"{title}: {_quote(texts[rows[0]])}", column)

    def _apply(
        self, finding: RemarkMatch, rows: pd.Index, source: str, column: int | None = None
    ) -> None:
        """Record ``finding`` for ``rows``. The first reason found for a row is kept."""
        for name, value in finding.values:
            self.results.loc[rows, name] = value
        if field := _DESCRIBED_BY.get(finding.reason):
            rows = rows[~(self.specimens.loc[rows, field] > 0)]
        if finding.reason and len(rows):
            self._reasons.add(finding.reason)
            unexplained = rows[self.results.exclusion_reason.loc[rows] == ""]
            self.results.loc[unexplained, "exclusion_reason"] = f"{finding.reason} ({source})"
        if finding.is_uncertain:
            hint = (
                "" if column is None else f", or give {self.table.format_options(column, 'ignore')}"
            )
            self._uncertain.append((source, hint, rows))

    def _screen_footnotes(self) -> None:
        """Apply each footnote to the rows that carry its mark or that it names."""
        table = self.table
        legends = parse_legends([*table.context.title, *table.context.remarks])
        legends += [pair for pair in parse_legends(table.titles.values()) if pair[0] == "*"]
        rows_by_mark = self._find_marked_rows(has_legends=any(mark for mark, _ in legends))
        for mark, text in sorted(legends, key=lambda legend: legend[0] not in rows_by_mark):
            if mark in rows_by_mark:
                rows, source = pd.Index(rows_by_mark[mark]), f"footnote {mark}: {_quote(text)}"
                self._apply(classify_remark(text), rows, source)
                if is_recognized(text):
                    for row in rows:
                        table.unexplained_rows.pop(row, None)
                continue
            for sentence in re.split(r";|(?<=\w{3})\.\s", text):
                if not (finding := classify_remark(sentence) or self._find_simulation(sentence)):
                    continue
                ids = self.specimens.specimen_id.map(lambda text: split_footnote_mark(text)[0])
                if named_rows := find_named_rows(sentence, ids):
                    self._apply(finding, pd.Index(named_rows), f"note: {_quote(sentence)}")
                else:
                    self._report_general_remark(sentence, finding)

    def _find_simulation(self, text: str) -> RemarkMatch:
        """Return a simulation if a title or note speaks of a numerical model and of no test."""
        folded = fold_text(text)
        is_model = contains(r"\bfe[am]?\b|finite.element|numerical|simulat|abaqus|ansys", folded)
        is_mixed = contains(rf"\b(?:{lexicon.TEST})\b|{lexicon.COMPARISON}", folded)
        is_simulation = is_model and not is_mixed and not self._has_observed_load()
        return RemarkMatch(values=(("evidence", "simulation"),) if is_simulation else ())

    def _find_marked_rows(self, has_legends: bool) -> dict[str, list[int]]:
        """Return the rows that carry each footnote mark, and screen the other annotations."""
        table, rows_by_mark = self.table, dict[str, list[int]]()
        load_column = table.columns.get("failure_load_kn")
        load_name = "" if load_column is None else table.headers[load_column].name
        for column, title in table.titles.items():
            texts = table.cells[column]
            if title == MARKS_TITLE:
                for row, name, annotation in _iterate_annotations(texts):
                    if re.fullmatch(lexicon.LOWER_BOUND, annotation):
                        source = "the load is a lower bound"
                        self._apply(RemarkMatch(lexicon.DID_NOT_FAIL), pd.Index([row]), source)
                    elif finding := classify_remark(annotation):
                        self._apply(finding, pd.Index([row]), f"{name}: {_quote(annotation)}")
                    elif not re.match(r"±|\+/-|\\pm", annotation):
                        for mark in split_marks(annotation):
                            rows_by_mark.setdefault(mark, []).append(row)
                        if name == load_name:
                            table.unexplained_rows[row] = f"the footnote mark {annotation}"
            elif has_legends and column not in table.values:
                for row, text in texts[texts != ""].items():
                    for mark in find_cell_marks(text):
                        rows_by_mark.setdefault(mark, []).append(row)
                        if table.fields.get(column) == "specimen_id":
                            table.unexplained_rows[row] = f"the footnote mark {mark}"
        return {mark: sorted(set(rows)) for mark, rows in rows_by_mark.items()}

    def _report_general_remark(self, text: str, finding: RemarkMatch) -> None:
        """Record an ambiguity for a title or note that does not say which rows it concerns."""
        table = self.table
        given = {*table.columns, *table.overrides.set_fields}
        given |= {name for name in _ANSWER_FIELDS if self.results[name].any()}
        options = [f"--set {name}={value}" for name, value in finding.values if name not in given]
        is_settled = finding.reason in self._reasons or _DESCRIBED_BY.get(finding.reason) in given
        if (
            finding.reason
            and not is_settled
            and "exclusion_reason" not in table.overrides.set_fields
        ):
            options.append(f"--set 'exclusion_reason={finding.reason}'")
        if options:
            table.add_ambiguity(
                "remark",
                f"{table.location}: says {_quote(text)}, but not of which rows, so all would count "
                f"as ordinary tests. If it applies to every row, give {' '.join(options)}; if to "
                "some, add a column for it.",
            )

    def _screen_simulations(self) -> None:
        """Mark the rows whose load is simulated, and query weaker signs of a numerical model."""
        table = self.table
        if "evidence" in {*table.columns, *table.overrides.set_fields}:
            return
        if _SIMULATED_LOAD.search(self._load_words) and not self._has_observed_load():
            self.results["evidence"] = "simulation"
        if "simulates" in table.columns:
            self.results.loc[self.specimens.simulates != "", "evidence"] = "simulation"
        is_test = self.results.evidence == ""
        for column, header in table.headers.items():
            if table.fields.get(column) == "specimen_id":
                texts = table.cells[column][self.specimens.specimen_id.str.contains(_MODEL_ID)]
            elif column in table.overrides.ignored or self._has_observed_load():
                continue
            elif re.search(r"\bmesh\b|element (?:size|type)", header.words):
                texts = table.cells[column]
            else:
                continue
            texts = texts[is_test[texts.index]]
            if rows := [row for row, text in texts.items() if not _is_absent(text)]:
                table.add_ambiguity(
                    "evidence",
                    f"{table.locate(column)}: suggests a numerical model in "
                    f"{table.format_rows(rows)}, which would count as tests. Give "
                    "--set evidence=simulation or --set evidence=test, or add a column evidence.",
                )
                return

    def _has_observed_load(self) -> bool:
        """Return True if the failure load's header says that it was measured."""
        return re.search("exp|test|meas", self._load_words) is not None

    def _report_uncertain_rows(self) -> None:
        """Record an ambiguity for each uncertain remark whose rows would otherwise count."""
        if not self._uncertain:
            return
        would_count = (self.results.exclusion_reason == "") & (self.results.evidence == "")
        would_count &= self.specimens.exclusion_reason == ""
        for source, hint, rows in self._uncertain:
            if len(rows := rows[would_count.loc[rows]]):
                self.table.add_ambiguity(
                    "remark",
                    f"{self.table.location}, {self.table.format_rows(rows)}: may not be an "
                    f"ordinary test that failed ({source}). If it is not, say why in a column "
                    f"exclusion_reason{hint}.",
                )


def apply_screening(table: SpecimenTable, specimens: pd.DataFrame) -> set[int]:
    """Write the screening's results into ``specimens``, and into new columns of ``table``.

    A value that the field's own column states is kept.

    Returns:
        The unmapped columns whose meaning the screening has settled.
    """
    screener = RowScreener(table, specimens)
    screener.screen()
    for name, found in screener.results.items():
        if not any(found.tolist()):
            continue
        stated = table.cells.get(table.columns.get(name), pd.Series("", found.index))
        is_unstated = specimens[name] == "" if name == "exclusion_reason" else stated == ""
        if not (is_new := (found != "") & is_unstated & (found != specimens[name])).any():
            continue
        specimens[name] = specimens[name].mask(is_new, found).astype("str")
        title = name if name not in table.columns else f"{name} with remarks"
        table.fields[table.add_column(title, specimens[name].tolist())] = name
        if name != "exclusion_reason":
            rows = table.format_rows(found.index[is_new])
            table.add_note(f"Read {rows} as {name} = {found[is_new].iloc[0]}, as the file says.")
    return screener.screened_columns


def _classify_temperature(text: str, scale: str) -> RemarkMatch:
    """Classify a temperature cell. ``scale`` is "c", "f" or "k", or "" if the header has none."""
    folded = fold_text(text)
    if stated := re.search(r"\d ?(?:°|deg\w* ?)? ?([cfk])$", folded):
        scale = stated[1]
    if not (numbers := _TEMPERATURE_VALUE.findall(folded.partition("±")[0])):
        is_hot = is_affirmed(lexicon.HEAT, folded) or folded == "high" or parse_boolean(text)
        return RemarkMatch(lexicon.TEMPERATURE if is_hot else "")
    degrees = [float(number.replace(",", ".").replace("−", "-")) for number in numbers]
    if not scale and _ROOM_TEMPERATURES_K[0] <= max(degrees) <= _ROOM_TEMPERATURES_K[1]:
        return RemarkMatch(is_uncertain=True)
    offset, factor = _TEMPERATURE_SCALES.get(scale, (0.0, 1.0))
    is_ordinary = all(is_room_temperature((value - offset) / factor) for value in degrees)
    return RemarkMatch("" if is_ordinary else lexicon.TEMPERATURE)


def _is_absent(text: str) -> bool:
    """Return True if a cell says that the specimen lacks the feature that heads its column."""
    folded = fold_text(text)
    if parsed := parse_numeric_cell(text):
        return not any(map(float, parse_number_candidates(parsed.number).values()))
    return (
        is_blank(text)
        or parse_boolean(text) is False
        or compile_pattern(lexicon.ABSENT).fullmatch(folded) is not None
        or compile_pattern(lexicon.NEGATION).match(folded) is not None
    )


def _iterate_annotations(texts: pd.Series) -> Iterable[tuple[int, str, str]]:
    """Yield the row, header name and annotation of each entry in the column of marks."""
    for row, text in texts[texts != ""].items():
        for entry in text.split(", "):
            match = re.fullmatch(r"(.*?) (\(.*\)|(?:±|\+/-|\\pm).*|\S+)", entry)
            if match:
                yield row, match[1], match[2]


def _quote(text: str) -> str:
    """Return ``text`` in quotation marks, on one line and truncated."""
    text = " ".join(text.split())
    return f'"{text[:_MAX_QUOTE_LENGTH]}{"…" if len(text) > _MAX_QUOTE_LENGTH else ""}"'

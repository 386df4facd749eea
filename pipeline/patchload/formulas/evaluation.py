"""Apply formulas to specimens, with a status and a reason for every prediction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchload.formulas.formula import Formula, ValidityLimit
from patchload.formulas.mechanics import solve_load_under_moment
from patchload.formulas.registry import get_catalogue
from patchload.formulas.specimens import Array, Mask, Specimens
from patchload.schema.fields import INPUTS, LOAD_CASES

STATUSES = ("ok", "outside_range", "missing_input", "not_applicable")
_OK, _OUTSIDE_RANGE, _MISSING_INPUT, _NOT_APPLICABLE = range(4)

ROUND_OFF_KN = 1e-9
"""Loads up to this are zero, such as the round-off in 1 − hw/tw/200 at a slenderness of 200."""
_MAGNITUDE_ERROR_RATIO = 8
"""Detects a factor of ten in a formula that is otherwise 20% in error."""
_VERY_LONG_LEVER_ARM_MM = 1e9
_VERTICAL_LOAD_LIMIT = ValidityLimit("load angle", lambda s: s.load_angle_deg, at_most=0)
_PLASTIC_MOMENT_LIMIT = ValidityLimit.from_predicate(
    "a moment up to the plastic moment", lambda s: s.design_moment_nmm > s.plastic_moment_nmm
)


class NoteCause(Enum):
    """The cause of a note on a prediction. The value is the template of its text."""

    LOAD_CASE = "not for {} loads"
    MISSING = "needs {}"
    NO_LOAD = "the equations give no positive load for this specimen"
    LIMIT = "valid for {}"
    MOMENT_UNUSED = "does not depend on the moment"
    ASSUMED = "{} assumed"
    HELD_OUT = "fitted without this specimen's group"


@dataclass(frozen=True)
class PredictionNote:
    """A note on a prediction."""

    cause: NoteCause
    subject: str = ""
    """The load case, field or limit that the note refers to."""

    def __str__(self) -> str:
        return self.cause.value.format(self.subject)


NO_LOAD = PredictionNote(NoteCause.NO_LOAD)


@dataclass(frozen=True)
class Prediction:
    """One formula's result for n specimens."""

    kn: Array
    """Nominal resistance. NaN unless the status is ``ok`` or ``outside_range``."""
    status: NDArray[np.int8]
    """Indices into ``STATUSES``."""
    notes: list[tuple[PredictionNote, Mask]]
    """Each note, with the rows that it applies to."""

    @property
    def no_load(self) -> Mask:
        """The rows where the formula applies and has its inputs, but gives no positive load."""
        return dict(self.notes).get(NO_LOAD, np.zeros(len(self.kn), dtype=bool))

    def substitute_held_out(self, was_fitted: Mask, held_out_kn: Array) -> Self:
        """Substitute cross-validated loads for the specimens that the formula was fitted to.

        Args:
            was_fitted: Mask of those specimens, shape (n,).
            held_out_kn: Cross-validated loads in kN, shape (n,); NaN where there is none.

        Returns:
            The out-of-sample prediction.
        """
        kn = np.where(was_fitted, held_out_kn, self.kn)
        lacks_load = was_fitted & np.isnan(kn)
        status = self.status.copy()
        status[was_fitted] = np.minimum(status[was_fitted], _OUTSIDE_RANGE)
        status[lacks_load] = _NOT_APPLICABLE
        notes = [(note, rows) for note, rows in self.notes if note != NO_LOAD]
        notes.append((NO_LOAD, np.where(was_fitted, lacks_load, self.no_load)))
        notes.append((PredictionNote(NoteCause.HELD_OUT), was_fitted))
        return type(self)(kn, status, notes)


def evaluate_formula(formula: Formula, s: Specimens) -> Prediction:
    """Evaluate a formula wherever it applies and has its inputs, and test its validity limits.

    Args:
        formula: Formula to evaluate.
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        The nominal resistance in kN, under the design moment where there is one, with its status.
    """
    s, ignores_moment = resolve_design_moment(formula, formula.fill_default_modulus(s))
    status = np.full(len(s), _NOT_APPLICABLE, dtype=np.int8)
    applies = s.in_load_cases(formula.load_cases)
    notes = [
        (PredictionNote(NoteCause.LOAD_CASE, case), s.in_load_cases([case]))
        for case in LOAD_CASES
        if case not in formula.load_cases
    ]
    has_inputs = applies.copy()
    for name, rows in _iterate_required_fields(formula, s):
        is_missing = applies & rows & np.isnan(s.get_column(name))
        notes.append((PredictionNote(NoteCause.MISSING, name), is_missing))
        has_inputs &= ~is_missing
    status[applies] = _MISSING_INPUT

    kn = np.full(len(s), np.nan)
    if has_inputs.any():
        kn[has_inputs] = formula(s if has_inputs.all() else s.take(has_inputs)) / 1e3
    has_load = np.isfinite(kn) & (kn > ROUND_OFF_KN)
    kn[~has_load] = np.nan
    status[has_inputs] = _NOT_APPLICABLE
    notes.append((NO_LOAD, has_inputs & ~has_load))
    status[has_load] = _OK

    limits = formula.validity if formula.inclined else [*formula.validity, _VERTICAL_LOAD_LIMIT]
    if s.has_design_moment.any():
        limits = [*limits, _PLASTIC_MOMENT_LIMIT]
    for limit in limits:
        with np.errstate(all="ignore"):
            is_outside = has_load & limit.is_violated(s)
        status[is_outside] = _OUTSIDE_RANGE
        notes.append((PredictionNote(NoteCause.LIMIT, str(limit)), is_outside))
    notes.append((PredictionNote(NoteCause.MOMENT_UNUSED), has_load & ignores_moment))
    return Prediction(kn, status, notes)


def resolve_design_moment(formula: Formula, s: Specimens) -> tuple[Specimens, Mask]:
    """Convert each design moment M to the lever arm M/P at the formula's resistance P.

    Args:
        formula: Formula whose resistance may depend on the lever arm or on the design moment.
        s: Specimen columns in mm and MPa, each of shape (n,).

    Returns:
        The specimens with those lever arms, which are infinite where the moment leaves no
        resistance. Also a mask, shape (n,), of the design moments that the formula does not use.
    """
    ignores_moment = np.zeros(len(s), dtype=bool)
    if not len(rows := np.flatnonzero(s.has_design_moment & s.in_load_cases(formula.load_cases))):
        return s, ignores_moment

    def calculate_resistance(specimens: Specimens, lever_arm_mm: Array | float) -> Array:
        return formula(
            specimens.replace_columns(lever_arm_mm=np.full(len(specimens), lever_arm_mm))
        )

    loaded = s.take(rows)
    load_n = calculate_resistance(loaded, 0.0)
    uses_lever_arm = np.isfinite(load_n) & (
        load_n != calculate_resistance(loaded, _VERY_LONG_LEVER_ARM_MM)
    )
    without_moment = loaded.replace_columns(design_moment_nmm=np.full(len(loaded), np.nan))
    ignores_moment[rows] = ~uses_lever_arm & (load_n == calculate_resistance(without_moment, 0.0))
    if uses_lever_arm.any():
        dependent = loaded.take(uses_lever_arm)
        load_n = load_n.copy()
        load_n[uses_lever_arm] = solve_load_under_moment(
            lambda z: calculate_resistance(dependent, z), dependent.design_moment_nmm
        )
    lever_arm_mm = s.lever_arm_mm.copy()
    with np.errstate(all="ignore"):
        has_load = np.isfinite(load_n) & (load_n > 0)
        lever_arm_mm[rows] = np.where(has_load, loaded.design_moment_nmm / load_n, np.inf)
    return s.replace_columns(lever_arm_mm=lever_arm_mm), ignores_moment


def format_no_load_warning(no_load: int, predicted: int) -> str:
    """Format the warning that ``no_load`` tests get no load and ``predicted`` do; "" if none."""
    if not no_load:
        return ""
    effect = f"the figures rest on the other {predicted}" if predicted else "there are no figures"
    return f"No positive load for {no_load} of {no_load + predicted} tests, so {effect}."


def format_magnitude_warning(formula: Formula, predicted_kn: Array, test_kn: Array) -> str:
    """Warn if a user-defined formula is wrong by an order of magnitude, as from a unit error.

    The median ratio decides, so a few outliers do not. A published formula never gets a warning.

    Args:
        formula: The formula.
        predicted_kn: Its predictions, shape (n,).
        test_kn: Reference loads, shape (n,).

    Returns:
        The warning, or "".
    """
    ratios = np.asarray(predicted_kn / test_kn)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not len(ratios) or _is_published(formula):
        return ""
    median = float(np.median(ratios))
    if (factor := max(median, 1 / median)) < _MAGNITUDE_ERROR_RATIO:
        return ""
    direction = "high" if median > 1 else "low"
    return (
        f"The loads are about {_format_significant(factor, 1)} times too {direction}. Look for a "
        "unit error: a clause converts its own units, so it needs no factor such as 1000 for kN."
    )


def describe_suspected_typos(formula: Formula, specimens: pd.DataFrame) -> list[str]:
    """Describe each suspected typo in a clause, with its effect on one of ``specimens``."""
    if not formula.suspected_typos:
        return []
    s, warnings = Specimens.from_frame(specimens), []
    kn = evaluate_formula(formula, s).kn
    for warning, corrected in formula.suspected_typos:
        corrected_kn = evaluate_formula(corrected.with_constants(formula.constants), s).kn
        if len(rows := np.flatnonzero(np.abs(corrected_kn / kn - 1) > 1e-9)):
            loads = (_format_significant(each[rows[0]], 3) for each in (corrected_kn, kn))
            specimen_id = specimens.specimen_id.iloc[rows[0]]
            warning += " Specimen {} would then get {} kN, not {} kN.".format(specimen_id, *loads)
        warnings.append(warning)
    return warnings


def collect_formula_warnings(formulas: Iterable[Formula], specimens: pd.DataFrame) -> list[str]:
    """Collect the typo and magnitude warnings of the user-defined formulas.

    Args:
        formulas: Formulas to examine. Published ones are skipped.
        specimens: Specimen table with derived fields. The reference for the magnitude is the
            failure load or, without one, the crippling load of AISC 360 or CSA S16.

    Returns:
        The warnings.
    """
    if not (user_defined := [formula for formula in formulas if not _is_published(formula)]):
        return []
    s = Specimens.from_frame(specimens)
    reference_kn = specimens.failure_load_kn.where(specimens.exclusion_reason == "").to_numpy()
    for formula_id in ("aisc360_16_crippling", "csa_s16_crippling"):
        code_kn = evaluate_formula(get_catalogue()[formula_id], s).kn
        reference_kn = np.where(np.isnan(reference_kn), code_kn, reference_kn)
    warnings = []
    for formula in user_defined:
        warnings += describe_suspected_typos(formula, specimens)
        predicted_kn = evaluate_formula(formula, s).kn
        if warning := format_magnitude_warning(formula, predicted_kn, reference_kn):
            warnings.append(f"{formula.id}: {warning}")
    return warnings


def _is_published(formula: Formula) -> bool:
    published = get_catalogue().get(formula.id)
    return published is not None and published.constants == formula.constants


def _format_significant(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def predict_specimens(specimens: pd.DataFrame, formulas: Iterable[Formula]) -> pd.DataFrame:
    """Predict every specimen with every formula.

    Args:
        specimens: Specimen table with derived fields, in kN, mm and MPa.
        formulas: Formulas to evaluate.

    Returns:
        The columns of ``predictions.parquet``, with a row for each formula and specimen, ordered
        by formula.
    """
    table = tabulate_predictions(specimens, iterate_predictions(specimens, formulas))
    for name, values in table.select_dtypes("category").items():
        table[name] = pd.array(values.cat.categories, dtype="str").take(values.cat.codes)
    return table


def iterate_predictions(
    specimens: pd.DataFrame, formulas: Iterable[Formula]
) -> Iterator[tuple[str, Prediction]]:
    """Yield each formula's id and its prediction for ``specimens``, noting assumed inputs."""
    s = Specimens.from_frame(specimens)
    codes, field_lists = pd.factorize(specimens.assumed)
    assumed = {
        name: np.array([name in text.split(";") for text in field_lists], dtype=bool)[codes]
        for name in INPUTS
    }
    assumed["lever_arm_mm"] &= ~s.has_design_moment
    for formula in formulas:
        prediction = evaluate_formula(formula, s)
        has_load = prediction.status <= _OUTSIDE_RANGE
        for name, rows in _iterate_required_fields(formula, s):
            if name in assumed:
                note = PredictionNote(NoteCause.ASSUMED, name)
                prediction.notes.append((note, has_load & rows & assumed[name]))
        yield formula.id, prediction


def tabulate_predictions(
    specimens: pd.DataFrame, predictions: Iterable[tuple[str, Prediction]]
) -> pd.DataFrame:
    """Tabulate predictions in the columns of ``predictions.parquet``.

    Args:
        specimens: Specimen table with derived fields, n rows.
        predictions: At least one formula id, each with its prediction for those rows.

    Returns:
        n rows for each formula in turn. Loads are in kN, and text columns are categorical.
    """
    exclusions = pd.factorize(specimens.exclusion_reason)
    formula_ids, loads_kn, statuses, reason_codes = [], [], [], []
    reasons: dict[str, int] = {}
    for formula_id, prediction in predictions:
        codes, texts = _join_reasons(prediction.notes, *exclusions)
        text_codes = [reasons.setdefault(text, len(reasons)) for text in texts]
        reason_codes.append(np.array(text_codes, dtype=np.int32)[codes])
        formula_ids.append(formula_id)
        loads_kn.append(prediction.kn)
        statuses.append(prediction.status)

    def tile_labels(labels: pd.Series) -> pd.Categorical:
        codes, categories = pd.factorize(labels)
        return pd.Categorical.from_codes(np.tile(codes, len(formula_ids)), categories)

    predicted_kn = np.array(loads_kn)
    return pd.DataFrame(
        {
            "campaign": tile_labels(specimens.campaign),
            "specimen_id": tile_labels(specimens.specimen_id),
            "formula": pd.Categorical(formula_ids).repeat(len(specimens)),
            "predicted_kn": predicted_kn.ravel(),
            "predicted_over_test": (predicted_kn / specimens.failure_load_kn.to_numpy()).ravel(),
            "status": pd.Categorical.from_codes(np.concatenate(statuses), STATUSES),
            "reason": pd.Categorical.from_codes(np.concatenate(reason_codes), list(reasons)),
        },
        copy=False,
    )


def _iterate_required_fields(formula: Formula, s: Specimens) -> Iterator[tuple[str, Mask]]:
    for name in formula.needs:
        yield name, np.ones(len(s), dtype=bool)
    for condition, names in formula.needs_for.items():
        for name in names:
            if name not in formula.needs:
                yield name, getattr(s, f"is_{condition}")


def _join_reasons(
    notes: list[tuple[PredictionNote, Mask]],
    exclusion_codes: NDArray[np.intp],
    exclusion_reasons: pd.Index,
) -> tuple[NDArray[np.intp], list[str]]:
    """Join each row's notes and exclusion reason, as codes (n,) into the distinct texts."""
    texts = [f"excluded: {text}" if text else "" for text in exclusion_reasons]
    notes = [(note, rows) for note, rows in notes if rows.any()]
    # A key holds the exclusion code in its high bits, and one low bit for each note.
    keys = exclusion_codes.astype(np.int64) << len(notes)
    for bit, (_, rows) in enumerate(notes):
        keys |= rows.astype(np.int64) << bit
    codes, distinct_keys = pd.factorize(keys)
    joined = []
    for key in distinct_keys:
        parts = [str(note) for bit, (note, _) in enumerate(notes) if key >> bit & 1]
        joined.append("; ".join(filter(None, [*parts, texts[key >> len(notes)]])))
    return codes, joined

"""Run an assessment on a study, for the command line and for the Python function."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from patchload.analysis.assessment import Assessment, Evidence
from patchload.analysis.reliability.methods import AISC, EUROCODE
from patchload.analysis.reliability.settings import ALL, Scope, validate_scopes
from patchload.analysis.subsets import get_counted_mask
from patchload.formulas.design_codes import DesignCode, get_design_codes
from patchload.formulas.formula import Formula
from patchload.formulas.registry import CandidateForm, get_catalogue, list_candidate_forms
from patchload.schema.display import Display
from patchload.schema.fields import LOAD_CASES
from patchload.utils.config import read_yaml
from patchload.utils.errors import InputError
from patchload.workspace import storage
from patchload.workspace.formula_spec import FormulaSpec, distribute_constants, is_id
from patchload.workspace.names import Names, get_form_name
from patchload.workspace.resistance_model import load_current_model
from patchload.workspace.study import Study

_RECOMMENDED = re.compile(rf"recommended ({'|'.join(LOAD_CASES)})( formula)?")
_NEEDS_NO_QUOTES = re.compile(r"[\w.=+,-]+")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`\\!]')
_MAX_FORMULA_COUNT = 8


@dataclass(frozen=True)
class AssessmentRequest:
    """The arguments of ``patchload assess``."""

    formulas: Sequence[str]
    load_cases: Sequence[str]
    constants: Mapping[str, float]
    phi: float | None
    gamma_m: float | None
    against: str | None
    scope: str
    brief: Path | None
    evidence: str = "test"

    def resolve_evidence(self) -> Evidence:
        """Return ``test`` or ``both``, or raise ``InputError``."""
        match self.evidence.strip().lower():
            case "test" | "tests":
                return "test"
            case "both":
                return "both"
        raise InputError(f"The evidence: {self.evidence!r} is not one of test, both.")

    def resolve_code(self) -> DesignCode:
        """Find the code by id or name, in any spelling: ``aisc360``, "AISC 360" or just "aisc"."""
        default = AISC if self.gamma_m is None else EUROCODE
        name = re.sub(r"[^a-z0-9]", "", (self.against or default).lower())
        matches = [
            code
            for code in get_design_codes().values()
            if code.id.replace("_", "").startswith(name)
        ]
        if len(matches) != 1:
            raise InputError(
                f"The code to compare against: {self.against!r} is not one of "
                f"{', '.join(get_design_codes())}."
            )
        if self.gamma_m is not None and matches[0].id != EUROCODE:
            raise InputError(f"The factor γM: {matches[0].name} has a φ instead. Give that.")
        return matches[0]

    def build_specs(self, study: Study) -> dict[str, FormulaSpec]:
        """Return the specification of each formula, by the text that was given."""
        texts = list(dict.fromkeys(text.strip() for text in self.formulas))
        if not 0 < len(texts) <= _MAX_FORMULA_COUNT:
            raise InputError(f"Give from 1 to {_MAX_FORMULA_COUNT} formulas, not {len(texts)}.")
        given = (FormulaSpec(text, self.load_cases, {}, self.phi, self.gamma_m) for text in texts)
        specs = [resolve_formula_name(spec, study) for spec in given]
        specs = distribute_constants(specs, self.constants, study.formulas)
        return dict(zip(texts, specs, strict=True))

    def format_command(self, brief: str, units: str | None) -> str:
        """Return the command that writes the same brief. ``units`` is None for the study's."""
        options = [("--load-case", case) for case in self.load_cases]
        options += [("--constant", f"{name}={float(x)!r}") for name, x in self.constants.items()]
        factors = {"--phi": self.phi, "--gamma-m": self.gamma_m}
        options += [(option, repr(float(x))) for option, x in factors.items() if x is not None]
        if self.scope != ALL:
            options.append(("--scope", self.scope))
        if self.resolve_evidence() == "both":
            options.append(("--evidence", "both"))
        if units:
            options.append(("--display-units", units))
        options += [("--against", self.resolve_code().id), ("--brief", brief)]
        words = [word for option in options for word in option]
        texts = list(dict.fromkeys(" ".join(text.split()) for text in self.formulas))
        looks_like_an_option = any(text.startswith("-") for text in texts)
        words = [*words, "--", *texts] if looks_like_an_option else [*texts, *words]
        return " ".join(["patchload assess", *map(_quote_argument, words)])


@dataclass(frozen=True)
class AssessmentRun:
    """An assessment, with everything else that its text and its brief need.

    Attributes:
        titles: The title of each formula, by the text that the user gave.
        source: What the formulas are set against, such as "the published archive".
        taken_as: A sentence for each name that was resolved to an id or a clause.
        campaigns: The table of the study's campaigns.
        parameters: The content of ``params.yaml``; empty if no brief was requested.
        command: The command that writes the same brief; blank if none was requested.
    """

    assessment: Assessment
    names: Names
    display: Display
    titles: Mapping[str, str]
    source: str
    taken_as: list[str]
    campaigns: pd.DataFrame
    parameters: Mapping[str, Any]
    command: str
    is_study: bool


def run_assessment(
    request: AssessmentRequest, study: Study, display: Display | None = None
) -> AssessmentRun:
    """Assess the requested formulas on a study's campaigns and settings as they stand.

    Ids and clauses are validated before any campaign is read, unless they name user variables.
    """
    if request.brief and request.brief.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{request.brief}: a brief is a web page, so its name must end in .html. "
            "For a PDF, print that page from a browser."
        )
    code, evidence, specs = (
        request.resolve_code(),
        request.resolve_evidence(),
        request.build_specs(study),
    )
    formulas = {
        text: spec.build_formula(study.formulas, study.read_variable_units)
        for text, spec in specs.items()
    }
    settings = study.settings
    scope = settings.reliability.get_scope(request.scope, "The scope")
    specimens = study.specimens
    source = "this study" if study.is_study else "the published archive"
    if request.scope != ALL:
        specimens = _filter_by_scope(request.scope, scope, specimens)
        source += f", in the scope “{scope.title or request.scope}”"
    assessment = Assessment(
        formulas,
        code,
        specimens.reset_index(drop=True),
        settings.statistics,
        settings.comparison,
        settings.calibration,
        settings.reliability,
        partial(load_current_model, study),
        scope,
        evidence,
    )
    campaigns = study.archive.campaigns
    names = Names(study.formulas, campaigns.to_dict("records"))
    titles = {text: _get_title(specs[text], formulas[text], study, names) for text in specs}
    taken_as = [
        f"{text} is taken as {_quote_argument(spec.text)}."
        for text, spec in specs.items()
        if spec.text != text
    ]
    display, parameters, command = display or settings.report, {}, ""
    if request.brief:
        units = None if display.units == settings.report.units else display.units
        parameters = read_yaml(study.directory / storage.PARAMS)
        command = request.format_command(request.brief.name, units)
    return AssessmentRun(
        assessment,
        names,
        display,
        titles,
        source,
        taken_as,
        campaigns,
        parameters,
        command,
        study.is_study,
    )


def _filter_by_scope(name: str, scope: Scope, specimens: pd.DataFrame) -> pd.DataFrame:
    validate_scopes({name: scope}, specimens)
    if not (rows := scope.select_specimens(specimens)).any():
        raise InputError(f"params.yaml, reliability.scopes.{name}: holds no specimen. Widen it.")
    return specimens[rows]


def _get_title(spec: FormulaSpec, formula: Formula, study: Study, names: Names) -> str:
    if not is_id(spec.text):
        return formula.title
    is_amended = formula.constants != study.formulas[formula.id].constants
    return names.get_formula_name(formula.id) + (", amended" if is_amended else "")


def _quote_argument(word: str) -> str:
    """Quote a shell argument, with double quotes where possible, since Windows accepts those."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    return shlex.quote(word) if _SPECIAL_IN_DOUBLE_QUOTES.search(word) else f'"{word}"'


def resolve_formula_name(spec: FormulaSpec, study: Study) -> FormulaSpec:
    """Replace a display name, a candidate form or a recommended form with its id or clause."""
    name = _normalize_name(spec.text)
    if spec.text.strip() in study.formulas:
        return spec
    if recommended := _RECOMMENDED.fullmatch(name):
        return _resolve_recommended_form(spec, recommended[1], study)
    names = Names(study.formulas, [])
    for formula_id in study.formulas:
        if name in (
            _normalize_name(formula_id),
            _normalize_name(names.get_formula_name(formula_id)),
        ):
            return replace(spec, text=formula_id)
    for form in (form for load_case in LOAD_CASES for form in list_candidate_forms(load_case)):
        if name in (_normalize_name(form.id), _normalize_name(get_form_name(form.id, names))):
            return _expand_form(spec, form, {})
    return spec


def _normalize_name(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", text.strip().casefold())


def _resolve_recommended_form(spec: FormulaSpec, load_case: str, study: Study) -> FormulaSpec:
    """Select the best-fitting form again, as the calibrate stage does, and return its clause."""
    from patchload.analysis.fitting.form_selection import select_form

    if [case.strip().lower() for case in spec.load_cases] not in ([], [load_case]):
        raise InputError(f"{spec.text}: is for {load_case} loads. Leave the load case out.")
    specimens = study.specimens
    usable = specimens[get_counted_mask(specimens, study.settings.statistics)]
    tests = usable[(usable.evidence == "test") & (usable.load_case == load_case)]
    comparison = study.settings.comparison
    calibration = study.settings.calibration
    choice = select_form(load_case, tests, comparison, calibration) if len(tests) else None
    if choice is None:
        raise InputError(
            f"{spec.text}: no form is recommended for {load_case} loads, as their tests are "
            "too few. Give a clause, or an id from 'patchload formulas'."
        )
    form = choice.recommended
    return _expand_form(replace(spec, load_cases=[load_case]), form, choice.trials[form].constants)


def _expand_form(
    spec: FormulaSpec, form: CandidateForm, fitted: Mapping[str, float]
) -> FormulaSpec:
    constants = {**fitted, **spec.constants}
    if form.id in get_catalogue():
        return replace(spec, text=form.id)
    if form.fitted == "constants":
        return replace(spec, text=form.rule, constants=constants)
    rule, is_scaled = get_catalogue()[form.rule], form.fitted == "factor"
    parts = [f"P = factor * {rule.id}" if is_scaled else f"P = {rule.id}"]
    if form.interaction:
        parts.append(f"bending: {form.interaction}")
    parts.append(f"limit state: {rule.limit_state}")
    name = get_form_name(replace(form, interaction=None).id, Names(get_catalogue(), []))
    parts.append(f"title: {name}")
    start = {"factor": 1.0} if is_scaled else {}
    return replace(spec, text="; ".join(parts), constants=start | constants)

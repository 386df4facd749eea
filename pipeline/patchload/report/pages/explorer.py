"""The explorer's page and data files.

The stages decide which rows count, and which predictions are unsafe or out of scope, so that the
explorer's statistics agree with those of the other pages.
"""

import json
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from patchload.analysis.ratio_statistics import is_unsafe
from patchload.analysis.subsets import LOGARITHMIC_VARIABLES, TREND_VARIABLES
from patchload.analysis.summaries.specimens import select_code_columns
from patchload.formulas.design_codes import LIMIT_STATE_NAMES, get_design_codes
from patchload.formulas.formula import Formula
from patchload.report.browser_data import encode_numbers, encode_texts, write_data_script
from patchload.report.pages.campaign import MODEL_LABELLED, add_table_labels
from patchload.report.pages.load_records import get_test_path
from patchload.report.registry import resolve_path
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import FIELDS, KEY, NUMERIC, TEXT, TEXT_VARIABLE
from patchload.utils.rounding import round_significant
from patchload.workspace import names

_CLASSES = ("fabrication", "girder", "restraint", "bearing_rotation", "moment")
_FILTERS = {
    "sample": "Evidence",
    **{
        name: names.humanize_id(name)
        for name in ("load_case", "campaign", "laboratory", "programme", *_CLASSES, "odd_groups")
    },
    "governing": "Governed by",
}
"""The label of each text column that can be filtered."""
_SAMPLE_NAMES = {
    "test": "Tests",
    "simulation": "Simulations",
    "check": "Held-out tests",
    "check_stiffened": "Held-out tests, stiffened",
    "check_simulation": "Finite-element runs",
}
_FIELD_AXES = (
    "web_thickness_mm",
    "web_depth_mm",
    "bearing_length_mm",
    "span_mm",
    "load_angle_deg",
    "load_eccentricity_mm",
    "stiffener_position_mm",
    "failure_load_kn",
)
_RESERVED_KEYS = {
    *_FILTERS,
    *TREND_VARIABLES,
    *("x", "y", "low", "high", "within", "unscoped", "search", "formula", "formulas", "specimen"),
    *("row", "isSpecimenMissing", "controls", "filters", "plot", "statistics", "download"),
    *("record", "menu", "main"),
}
"""The page's element ids and URL parameters, which a user-defined variable must not shadow."""
_UNIT_SUFFIXES = {"mm": "mm", "MPa": "mpa", "kN": "kn", "kN*m": "knm", "deg": "deg"}
"""The units that ``Display`` can convert, with the suffix by which it knows them."""
_LOAD_DIGITS = 7


def build_pages(results: Results) -> list[Page]:
    """Return the explorer's page, with a filter for each user-defined text variable."""
    variables = get_user_variables(results.specimens)
    filters = _FILTERS | {
        _get_variable_key(name): name for name, unit in variables.items() if unit == TEXT_VARIABLE
    }
    return [
        Page("explorer.html", "Explorer", "explorer.html", {"filters": filters}, contents=False)
    ]


def write_explorer(
    results: Results, predictions: Iterable[tuple[str, pd.DataFrame]], directory: Path
) -> None:
    """Write the archive, its sources, each formula's ``predictions`` and Plotly as scripts."""
    write_data_script(directory, "specimens", _encode_archive(results))
    write_data_script(directory, "sources", _encode_sources(results))
    failure_kn = results.specimens.failure_load_kn.to_numpy()
    for formula_id, table in predictions:
        load_kn = table.predicted_kn.to_numpy()
        columns = {
            "load": encode_numbers(round_significant(load_kn, _LOAD_DIGITS)),
            "unsafe": is_unsafe(load_kn / failure_kn).astype(int).tolist(),
            "out_of_scope": results.comparison.out_of_scope[formula_id].astype(int).tolist(),
            "status": encode_texts(table.status),
            "reason": encode_texts(table.reason, names.replace_field_ids),
        }
        write_data_script(directory, f"formulas/{names.make_slug(formula_id)}", columns)
    plotly = find_spec("plotly")  # importing it would take longer than reading its script
    assert plotly and plotly.origin
    source = (Path(plotly.origin).parent / "package_data/plotly.min.js").read_text("utf-8")
    write_data_script(directory, "plotly", source)  # compressed, it is 3 MB smaller


def _encode_archive(results: Results) -> dict[str, Any]:
    """Return the specimens' columns, with the names and units that the scripts show."""
    specimens, display = results.specimens, results.display
    classes = results.load_table("compare/classes")
    ratios = classes[[name for name in TREND_VARIABLES if name not in FIELDS]]
    numbers = specimens[list(NUMERIC)].assign(**ratios)
    texts = specimens[list(TEXT)].assign(
        **classes[["sample", "girder", "moment"]],
        odd_groups=specimens.odd_group.replace("", "out"),
        governing=_join_governing_ids(classes),
    )
    units = {name: [display.get_unit(name), display.convert_values(1.0, name)] for name in NUMERIC}
    axes = TREND_VARIABLES | {name: names.get_field_name(name) for name in _FIELD_AXES}
    axes = {name: display.format_label(text, name) for name, text in axes.items()}
    variables = get_user_variables(specimens)
    for name, unit in variables.items():
        key, suffix = _get_variable_key(name), _UNIT_SUFFIXES.get(unit, "")
        if unit == TEXT_VARIABLE:
            texts[key] = specimens[name]
            continue
        display_unit = display.get_unit(suffix) or unit
        numbers[key], units[key] = (
            specimens[name],
            [display_unit, display.convert_values(1.0, suffix)],
        )
        axes[key] = f"{name} ({display_unit})" if display_unit else name
    numbers, formatters = numbers.dropna(axis=1, how="all"), _get_formatters(results.names)
    return {
        "row_count": len(specimens),
        "max_points": display.max_points,
        "numbers": {name: encode_numbers(values) for name, values in numbers.items()},
        "texts": {
            name: encode_texts(values, formatters.get(name)) for name, values in texts.items()
        },
        "units": units,
        "fields": {name: names.get_field_name(name) for name in FIELDS},
        "variables": {_get_variable_key(name): name for name in variables},
        "axes": {name: label for name, label in axes.items() if name in numbers},
        "logarithmic": [
            *(name for name in LOGARITHMIC_VARIABLES if name in ratios),
            "failure_load_kn",
        ],
        "limit_states": {
            f"{code.id}/{check.limit_state}": f"{code.name}, {LIMIT_STATE_NAMES[check.limit_state]}"
            for code in get_design_codes().values()
            for check in code.checks
        },
        "formulas": _describe_formulas(results),
    }


def _join_governing_ids(classes: pd.DataFrame) -> pd.Series:
    """Return each specimen's governing limit states, as in "aisc360/crippling;as4100/buckling;"."""
    joined = pd.Series("", classes.index, dtype="str")
    for code_id, limit_states in select_code_columns(classes, "limit_state").items():
        joined += (f"{code_id}/" + limit_states + ";").where(limit_states != "", "")
    return joined


def _get_variable_key(name: str) -> str:
    """Return the key of a user-defined variable in the scripts and in the URL."""
    return f"own-{name}" if name in _RESERVED_KEYS else name


def _get_formatters(study_names: names.Names) -> dict[str, Callable[[str], str]]:
    """Return, by text column, the function that gives a value's display name."""
    return {
        "sample": lambda sample: _SAMPLE_NAMES.get(sample, ""),
        "campaign": study_names.get_campaign_name,
        "laboratory": study_names.get_programme_name,
        "programme": study_names.get_programme_name,
        "odd_groups": lambda group: "Without them" if group == "out" else names.humanize_id(group),
        **dict.fromkeys(
            ("evidence", "load_case", "material", "odd_group", *_CLASSES), names.humanize_id
        ),
    }


def _describe_formulas(results: Results) -> list[dict[str, Any]]:
    formulas, study_names = results.comparison.formulas, results.names
    return [
        {
            "id": formula.id,
            "name": study_names.get_formula_name(formula.id),
            "family": family,
            "file": names.make_slug(formula.id),
            "page": resolve_path(names.get_formula_path(formula.id, study_names)),
            "load_cases": list(formula.load_cases),
            "caution": _get_caution(formula),
            "is_current": formula.current_code or formula.origin in ("form", "proposal"),
        }
        for family, formula_ids in study_names.group_by_family(formulas).items()
        for formula in map(formulas.__getitem__, formula_ids)
    ]


def _get_caution(formula: Formula) -> str:
    if formula.kind != "strength":
        return f"{formula.kind} load"
    return "in-sample" if formula.origin == "candidate" else ""


def _encode_sources(results: Results) -> dict[str, Any]:
    """Return what only a specimen's record shows: printed rows, errata, credit and links."""
    errata, rows = results.load_table("ingest/errata"), results.load_table("ingest/rows")
    campaigns = results.load_table("ingest/campaigns")[["campaign", "citation", "assumptions"]]
    campaigns = campaigns.assign(
        page=campaigns.campaign.map(names.get_campaign_path),
        is_model_labelled=campaigns.campaign.isin(MODEL_LABELLED),
    )
    return {
        "campaigns": campaigns.to_dict("records"),
        "rows": rows.assign(cells=rows.cells.map(json.loads)).to_dict("records"),
        "errata": add_table_labels(results, errata[errata.specimens != ""]).to_dict("records"),
        "readings": [
            test | {"page": get_test_path(**test)}
            for test in results.load_table("southwell/tests")[KEY].to_dict("records")
        ],
    }

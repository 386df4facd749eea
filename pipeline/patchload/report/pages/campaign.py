"""One campaign's page: its girders, its ranges, its influence and its provenance."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from patchload.analysis.campaigns import MIN_REFERENCE_COUNT, PARAMETERS, Z_SCORE_LIMIT
from patchload.analysis.summaries.specimens import select_code_columns
from patchload.report.charts import Chart, Series
from patchload.report.figures.style import select_evenly
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.display import format_range
from patchload.schema.fields import LOAD_CASES, TEXT_VARIABLE
from patchload.utils.formatting import format_count, format_list
from patchload.workspace import glossary, names

MODEL_LABELLED = (*glossary.FROM_OCR, "le-2023", "le-2023-stiffened")
"""The campaigns whose errata a model wrote."""
_STORED_TABLES = (
    "girders",
    "scopes",
    "ranges",
    "performance",
    "accuracy",
    "outlier_searches",
    "outliers",
    "missing_inputs",
    "constant_influence",
)
_MAX_ROWS, _MAX_VIRTUAL_ROWS, _MAX_CHART_POINTS = 400, 25, 200
_INPUT_NAMES = {
    "lever_arm_mm": "Moment at the load",
    "panel_length_mm": "Stiffener spacing, if any",
}
_OPTIONAL_COLUMNS = {
    "stiffener_position_mm": "b1",
    "stiffener_width_mm": "bst",
    "stiffener_thickness_mm": "tst",
    "load_eccentricity_mm": "e",
}
_REFERENCE_COLOUR = "#A9B1B9"
_GOLDEN_RATIO = 0.618034
"""Its multiples modulo 1 spread points evenly across a row without random numbers."""


def build_campaign_page(campaign: Mapping[str, Any], results: Results) -> Page:
    """Return the page of ``campaign``, a row of the table ``ingest/campaigns``."""
    campaign_id = campaign["campaign"]
    specimens = results.specimens[results.specimens.campaign == campaign_id]
    specimens = specimens.assign(**results.load_table("compare/classes").loc[specimens.index])
    specimens["remark"] = _describe_flags(specimens)
    tables = {
        name: _load_campaign_rows(f"compare/{name}", campaign_id, results)
        for name in _STORED_TABLES
    }
    missing_fields = tables["missing_inputs"].field
    samples = specimens[specimens["sample"] != ""].groupby(["sample", "load_case"], sort=False)
    is_virtual = bool(specimens.is_virtual.all())
    context = tables | {
        "campaign": campaign,
        "specimens": specimens,
        "is_virtual": is_virtual,
        "holdings": describe_holdings(specimens),
        "verdict_influence": _load_campaign_rows("codes/influence", campaign_id, results),
        "counts": _load_campaign_rows("compare/counts", campaign_id, results).iloc[0],
        "explorer_links": {
            "/".join(key): "explorer.html#?"
            + urlencode({"sample": key[0], "load_case": key[1], "campaign": campaign_id})
            for key, _ in samples
        },
        "variables": _tabulate_variables(specimens),
        "ranges": _format_ranges(tables["ranges"], results),
        "outliers": tables["outliers"].merge(specimens, on=["campaign", "specimen_id"]),
        "outlier_rule": {"z_score": Z_SCORE_LIMIT, "min_count": MIN_REFERENCE_COUNT},
        "missing_inputs": tables["missing_inputs"].assign(
            input=[
                _INPUT_NAMES.get(field) or names.get_field_name(field) for field in missing_fields
            ]
        ),
        "charts_by_sample": []
        if is_virtual
        else [
            _build_ratio_chart("/".join(key), rows, tables["performance"], results)
            for key, rows in samples
        ],
        "has_readings": (results.load_table("southwell/tests").campaign == campaign_id).any(),
        **_tabulate_specimens(specimens, _MAX_VIRTUAL_ROWS if is_virtual else _MAX_ROWS),
        **_collect_provenance(campaign, specimens, results),
    }
    title = results.names.get_campaign_name(campaign_id)
    return Page(names.get_campaign_path(campaign_id), title, "campaign.html", context)


def describe_holdings(specimens: pd.DataFrame) -> str:
    """Count the specimens by evidence and load case, as in "90 tests (43 interior and 47 end)"."""
    phrases = []
    for noun in ("test", "simulation"):
        counts = specimens.load_case[specimens.evidence == noun].value_counts()
        load_cases = [case for case in LOAD_CASES if case in counts]
        if len(load_cases) == 1:
            phrases.append(f"{format_count(counts.sum(), noun)} under {load_cases[0]} loads")
        elif load_cases:
            breakdown = format_list(f"{counts[case]:,} {case}" for case in load_cases)
            phrases.append(f"{format_count(counts.sum(), noun)} ({breakdown})")
    return format_list(phrases) or "No specimens"


def add_table_labels(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Replace each ``table`` id with its label in the source, or else with the id in words."""
    labels = (
        results.load_table("ingest/rows").groupby(["campaign", "table"]).label.first().to_dict()
    )
    keys = zip(rows.campaign, rows.table, strict=True)
    return rows.assign(table=[labels.get(key) or names.humanize_id(key[1]) for key in keys])


def _load_campaign_rows(table_name: str, campaign_id: str, results: Results) -> pd.DataFrame:
    table = results.load_table(table_name)
    return table[table.campaign == campaign_id]


def _describe_flags(specimens: pd.DataFrame) -> list[str]:
    """List what is unusual about each specimen, as in "stainless, doubtful"."""
    flags = {
        "excluded": specimens.exclusion_reason != "",
        "stainless": specimens.material == "stainless",
        "free": specimens.restraint == "free",
        "repeat": specimens.twin != "",
        "doubtful": specimens.doubtful != "",
        "odd group": specimens.odd_group != "",
    }
    return _join_true_columns(pd.DataFrame(flags))


def _join_true_columns(flags: pd.DataFrame) -> list[str]:
    headings = flags.columns.to_numpy()
    return [", ".join(headings[row]) for row in flags.to_numpy(bool)]


def _tabulate_variables(specimens: pd.DataFrame) -> pd.DataFrame:
    """Return each user-defined variable with its unit, its count and its values."""
    rows = []
    for name, unit in get_user_variables(specimens).items():
        if unit == TEXT_VARIABLE:
            texts = specimens[name][specimens[name] != ""]
            rows.append((name, unit, len(texts), format_list(texts.unique(), most=6)))
        else:
            rows.append((name, unit, specimens[name].count(), format_range(specimens[name])))
    return pd.DataFrame(rows, columns=["name", "unit", "n", "span"])


def _format_ranges(ranges: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Add the text columns ``symbol``, ``campaign_range`` and ``others_range`` in display units."""
    display, texts = results.display, []
    for row in ranges.itertuples():
        limits = np.array([[row.low, row.high], [row.others_low, row.others_high]])
        symbol = display.format_label(PARAMETERS[row.parameter], row.parameter)
        texts.append((symbol, *map(format_range, display.convert_values(limits, row.parameter))))
    return ranges.join(
        pd.DataFrame(texts, ranges.index, ["symbol", "campaign_range", "others_range"])
    )


def _build_ratio_chart(
    subset: str, specimens: pd.DataFrame, performance: pd.DataFrame, results: Results
) -> Chart | None:
    """Plot failure load over design resistance, with one row per code; None if no code applies."""
    codes = performance[performance.subset == subset]
    if codes.empty:
        return None
    series = []
    for row, code in enumerate(codes.itertuples()):
        column = f"{code.code}_over_design"
        ranked = (
            specimens[specimens[f"{code.code}_in_scope"]]
            .dropna(subset=column)
            .sort_values(column, kind="stable")
        )
        plotted = ranked.iloc[select_evenly(len(ranked), _MAX_CHART_POINTS)]
        offsets = (0.5 + _GOLDEN_RATIO * np.arange(len(plotted))) % 1 - 0.5
        style = {"style_index": 0, "is_simulation": specimens.evidence.iloc[0] == "simulation"}
        series.append(
            Series.from_specimens(
                "", plotted[column], row + 0.44 * offsets, plotted, results.names, **style
            )
        )
        if code.others_low < code.others_high:
            label = (
                "" if any(other.label for other in series) else "Middle 90% of the other campaigns"
            )
            limits = [code.others_low, code.others_high]
            series.append(
                Series(label, limits, [row + 0.36] * 2, "lines+markers", 1, _REFERENCE_COLOUR)
            )
    title = results.names.get_subset_name(subset)
    if len(specimens) > _MAX_CHART_POINTS:
        title += f": {_MAX_CHART_POINTS} of {len(specimens):,}, evenly spaced by rank"
    row_labels = [names.get_code_name(code) for code in codes.code]
    return Chart(
        "Failure load over design resistance",
        "",
        series,
        title,
        log_x=True,
        x_guide=1,
        row_labels=row_labels,
    )


def _tabulate_specimens(specimens: pd.DataFrame, max_rows: int) -> dict[str, Any]:
    """Return the table of specimens and its headings. Above ``max_rows`` it keeps the weakest."""
    ratios = select_code_columns(specimens, "over_design")
    if len(specimens) > max_rows:
        specimens = specimens.loc[ratios.min(axis=1).sort_values(kind="stable").index[:max_rows]]
    is_outside = ~select_code_columns(specimens, "in_scope").rename(columns=names.get_code_name)
    outside = np.where(is_outside.all(axis=1), "every code", _join_true_columns(is_outside))
    columns = {
        "specimen_id": "Specimen",
        "load_case": "Load",
        "web_thickness_mm": "tw",
        "slenderness": "hw/tw",
        "bearing_length_mm": "lb",
        **{field: symbol for field, symbol in _OPTIONAL_COLUMNS.items() if specimens[field].any()},
        "web_yield_mpa": "fyw",
        "failure_load_kn": "Failure",
        **{f"{code}_over_design": names.get_code_name(code) for code in ratios},
        "outside": "Outside the scope of",
        "remark": "Remark",
    }
    return {
        "listed_specimens": specimens.assign(outside=outside),
        "columns": columns,
        "ratio_columns": [f"{code}_over_design" for code in ratios],
    }


def _collect_provenance(
    campaign: Mapping[str, Any], specimens: pd.DataFrame, results: Results
) -> dict[str, Any]:
    """Return what was assumed, corrected, accepted or set apart when the campaign was read."""
    errata, findings, sensitivities = (
        _load_campaign_rows(name, campaign["campaign"], results)
        for name in ("ingest/errata", "validate/findings", "ingest/sensitivities")
    )
    assumed = specimens.assumed[specimens.assumed != ""].str.split(";").explode()
    odd_groups = (line.partition(": ") for line in campaign["odd_groups"].splitlines())
    return {
        "assumed": assumed.value_counts().sort_index().rename_axis("field").reset_index(name="n"),
        "accepted": [line.partition(": ")[::2] for line in campaign["accepted"].splitlines()],
        "errata": add_table_labels(results, errata),
        "is_model_labelled": campaign["campaign"] in MODEL_LABELLED,
        "sensitivities": sensitivities.groupby(["change", "reason"], sort=False)
        .specimen_id.nunique()
        .reset_index(name="n"),
        "odd_groups": [
            (
                names.humanize_id(name),
                specimens.specimen_id[specimens.odd_group == name].tolist(),
                reason,
            )
            for name, _, reason in odd_groups
        ],
        "warning_count": len(findings),
    }

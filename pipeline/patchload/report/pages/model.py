"""The page on how well the resistance model predicts tests that it did not see."""

import pandas as pd

from patchload.report.blocks import Table
from patchload.report.figures import model as figures
from patchload.report.rendering import Page
from patchload.report.results import Results
from patchload.schema.fields import CHECK, LOAD_CASES
from patchload.utils.formatting import format_count, format_number, format_percent
from patchload.workspace.names import get_code_name, get_load_case_name

_MODEL = "model"
_CAMPAIGN_PREFIX = "campaign="
_GROUP_TITLES = {case: get_load_case_name(case) for case in LOAD_CASES} | {
    "held_out": "Held-out campaigns"
}
_MAX_OUTLIERS = 12
_ACCURACY_SENTENCES = {
    "counted": "On {tests}, each predicted without its laboratory's loads, the RMS log error is "
    "{error} and the 90% intervals hold {coverage}.",
    "held_out": "On {tests} held out, test over model averages {mean} and the error is {error}. "
    "The intervals, widened for welded girders after seeing Le's tests, hold {coverage} of all "
    "{total}.",
}


def build_pages(results: Results) -> list[Page]:
    """Return the page of the model's validation."""
    accuracy, tests = results.load_table("model/accuracy"), results.load_table("model/validation")
    uncovered_count = int(tests.median_kn.isna().sum())
    tests = tests.dropna(subset="median_kn")
    by_campaign = accuracy[
        accuracy.group.str.startswith(_CAMPAIGN_PREFIX) & (accuracy.predictor == _MODEL)
    ]
    groups = [group.removeprefix(_CAMPAIGN_PREFIX).rpartition("/") for group in by_campaign.group]
    outliers = tests[tests.failure_load_kn < tests.lower_kn]
    context = {
        "accuracy": describe_accuracy(results),
        "figures": figures,
        "has_counted": (tests.role != CHECK).any(),
        "has_held_out": (tests.role == CHECK).any(),
        "accuracy_table": _build_accuracy_table(accuracy),
        "by_campaign": by_campaign.assign(
            campaign=[group[0] for group in groups], load_case=[group[2] for group in groups]
        ),
        "test_count": len(tests),
        "uncovered_count": uncovered_count,
        "outlier_count": len(outliers),
        "outliers": outliers.assign(ratio=outliers.failure_load_kn / outliers.median_kn)
        .sort_values("ratio", kind="stable")
        .head(_MAX_OUTLIERS),
        "untested": [case for case in LOAD_CASES if case not in set(tests.load_case)],
        "clause_scores": results.load_table("codes/clause_scores"),
    }
    return [Page("model.html", "How well does the model predict tests?", "model.html", context)]


def describe_accuracy(results: Results) -> str:
    """Return the model's error and coverage on unseen tests, beside the error of the best code."""
    accuracy = results.load_table("model/accuracy")
    sentences = []
    for group, template in _ACCURACY_SENTENCES.items():
        rows = accuracy[(accuracy.group == group) & (accuracy.n > 0)].set_index("predictor")
        if _MODEL not in rows.index:
            continue
        model, code_errors = rows.loc[_MODEL].to_dict(), rows.rms_log_error.drop(_MODEL).dropna()
        error = format_number(model["rms_log_error"], 2)
        if len(code_errors):
            error += f" (best code: {format_number(code_errors.min(), 2)})"
        sentences.append(
            template.format(
                tests=format_count(int(model["n"]), "test"),
                mean=format_number(model["mean"], 2),
                error=error,
                coverage=format_percent(model["coverage_of_all"]),
                total=f"{model['n'] + model['not_covered']:,.0f}",
            )
        )
    return " ".join(sentences) or "No test is available to validate it."


def _build_accuracy_table(accuracy: pd.DataFrame) -> Table:
    """Return the model beside each code on the same tests, for each load case and held out."""
    rows = []
    for group, title in _GROUP_TITLES.items():
        predictors = accuracy[(accuracy.group == group) & (accuracy.n > 0)].to_dict("records")
        if predictors:
            rows.append([title])
        for row in predictors:
            is_model = row["predictor"] == _MODEL
            rows.append(
                [
                    "Resistance model" if is_model else get_code_name(row["predictor"]),
                    f"{row['n']:,}",
                    *(format_number(row[name], 2) for name in ("mean", "cov", "rms_log_error")),
                    format_percent(row["coverage"]) if is_model else "",
                ]
            )
    headings = ["Predictor", "Tests", "Mean", "COV", "RMS log error", "In 90% interval"]
    return Table(headings, rows, range(1, 6), compact=True)

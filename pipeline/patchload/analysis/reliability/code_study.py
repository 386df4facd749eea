"""Every code on every load case of one scope: calibrations, verdicts and recommendations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from patchload.analysis.reliability.amendment import get_web_limit_states
from patchload.analysis.reliability.calibrator import Calibrator, DesignRule
from patchload.analysis.reliability.results import WHOLE_CODE, Calibration, Verdict
from patchload.analysis.reliability.sensitivities import (
    Outcomes,
    decide_verdict,
    evaluate_sensitivities,
    list_sensitivities,
)
from patchload.formulas.design_codes import DesignCode, get_design_codes
from patchload.schema.fields import LOAD_CASES


@dataclass(frozen=True)
class CodeResult:
    """One code under one load case. Each mapping is by ``limit_state``, the whole code first."""

    code: DesignCode
    load_case: str
    rules: dict[str, DesignRule]
    calibrations: dict[str, Calibration]
    outcomes: dict[str, Outcomes]

    @property
    def key(self) -> dict[str, str]:
        """The columns that open a table row."""
        return {"code": self.code.id, "load_case": self.load_case}

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: decide_verdict(outcomes) for name, outcomes in self.outcomes.items()}


def calibrate_codes(
    calibrator: Calibrator, *, with_limit_states: bool = True, all_sensitivities: bool = False
) -> list[CodeResult]:
    """Calibrate each code under each load case, and decide its verdicts.

    Args:
        calibrator: The model, the tests and the design cases of a scope.
        with_limit_states: Also calibrate each web limit state, and not only the whole code.
        all_sensitivities: Evaluate every sensitivity, and the model without each campaign.
            Otherwise the evaluation stops once the verdicts are known. They are the same.

    Returns:
        The results by code, and then by load case.
    """
    codes, sensitivities = get_design_codes(), list_sensitivities(calibrator, all_sensitivities)

    def iterate_results(load_case: str) -> Iterator[CodeResult]:
        rule_sets, calibration_sets = [], []
        for code in codes.values():
            checks = get_web_limit_states(code, load_case) if with_limit_states else []
            by_name = {WHOLE_CODE: None} | {check.limit_state: check for check in checks}
            rule_sets.append(
                {n: calibrator.build_code_rule(code, load_case, c) for n, c in by_name.items()}
            )
            calibration_sets.append(
                {n: calibrator.calibrate_code(code, load_case, c) for n, c in by_name.items()}
            )
        outcomes = evaluate_sensitivities(
            calibrator, rule_sets, sensitivities, stop_when_undecided=not all_sensitivities
        )
        for index, code in enumerate(codes.values()):
            rules, calibrations = rule_sets[index], calibration_sets[index]
            yield CodeResult(code, load_case, rules, calibrations, outcomes[index])

    results = [result for load_case in LOAD_CASES for result in iterate_results(load_case)]
    return sorted(results, key=lambda result: list(codes).index(result.code.id))

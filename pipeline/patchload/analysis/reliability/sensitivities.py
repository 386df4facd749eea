"""β under each change to the model and its assumptions, and the verdict that survives them all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

from patchload.analysis.reliability.calibrator import Calibrator, DesignRule
from patchload.analysis.reliability.failure import Reliability
from patchload.analysis.reliability.methods import get_basis
from patchload.analysis.reliability.results import CONFIDENCE, MEETS, MISSES, UNDECIDED, Verdict
from patchload.analysis.reliability.settings import Statistic
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.posterior import Posterior
from patchload.formulas.design_codes import get_design_codes

_PRIOR_SCALES = {0.5: "halved", 2.0: "doubled"}
_BEARING_ROTATIONS = {"fixed": "cannot rotate", "free": "are free to rotate"}
_MAX_LEFT_OUT_COUNT = 20
"""Of more laboratories or campaigns, only this many with the most tests are left out in turn."""


@dataclass(frozen=True)
class Sensitivity:
    """One change to the calibration.

    Attributes:
        kind: baseline, laboratory, prior, steel, bearing or campaign.
        change: The laboratory, the campaign's id, the code whose steel is taken, or a word.
        label: The change as a phrase for display.
        fit_posterior: The cached refit of the model; None to keep the fitted posterior.
    """

    kind: str
    change: str
    label: str
    fit_posterior: Callable[[], Posterior] | None = None
    yield_stress: Statistic | None = None
    bearing_rotation: str = ""

    @property
    def sets_verdict(self) -> bool:
        return self.kind != "campaign"

    def applies_to(self, rule: DesignRule) -> bool:
        """Return False for an end bearing under another load, and for the code's own steel."""
        if self.kind == "bearing":
            return rule.load_case == "end"
        return (self.kind, self.change) != ("steel", rule.code.id)


type RuleSet = Mapping[str, DesignRule]
"""Rules of one code and load case, by name. The first gives the design resistance of them all."""
type Outcomes = list[tuple[Sensitivity, Reliability]]


def list_sensitivities(calibrator: Calibrator, with_campaigns: bool = False) -> list[Sensitivity]:
    """List the baseline and the sensitivities, those that need no refit first.

    ``with_campaigns`` adds the model without each campaign, which sets no verdict.
    """
    model, sensitivities = calibrator.model, [Sensitivity("baseline", "", "As calibrated")]
    for code in get_design_codes().values():
        steel = get_basis(code.id, calibrator.settings).properties.yield_stress
        label = f"With the steel statistics of {code.name}"
        sensitivities.append(Sensitivity("steel", code.id, label, yield_stress=steel))
    for rotation, phrase in _BEARING_ROTATIONS.items():
        label = f"With end bearings that {phrase}"
        sensitivities.append(Sensitivity("bearing", rotation, label, bearing_rotation=rotation))
    for scale, word in _PRIOR_SCALES.items():
        refit = cache(partial(model.refit, prior_scale=scale))
        sensitivities.append(Sensitivity("prior", word, f"With the priors {word}", refit))
    refits: dict[bytes, Callable[[], Posterior]] = {}
    for kind in ("laboratory", "campaign") if with_campaigns else ("laboratory",):
        for name in _list_largest_groups(model, kind):
            rows = (model.tests[kind] != name).to_numpy(bool)
            refit = cache(partial(_refit_without, model, kind, name))
            shared_refit = refits.setdefault(rows.tobytes(), refit)
            sensitivities.append(Sensitivity(kind, name, f"Without {name}", shared_refit))
    return sensitivities


def _refit_without(model: ResistanceModel, column: str, name: str) -> Posterior:
    """Refit the model without the tests whose laboratory or campaign is ``name``."""
    if column == "laboratory":
        return model.refit(without_laboratory=name)
    return model.select_tests((model.tests[column] != name).to_numpy(bool)).posterior


def _list_largest_groups(model: ResistanceModel, column: str) -> list[str]:
    """Return the values of ``column`` that have the most tests, in alphabetical order."""
    sizes = model.tests.groupby(column).size().sort_values(ascending=False, kind="stable")
    return sorted(sizes.index[:_MAX_LEFT_OUT_COUNT])


def evaluate_sensitivities(
    calibrator: Calibrator,
    rule_sets: Sequence[RuleSet],
    sensitivities: Sequence[Sensitivity],
    *,
    stop_when_undecided: bool = False,
) -> list[dict[str, Outcomes]]:
    """Compute the reliability of each rule under each sensitivity that applies to it.

    Args:
        calibrator: The model and the design cases.
        rule_sets: The rules, which must all be of one load case.
        sensitivities: The result of ``list_sensitivities``.
        stop_when_undecided: Skip a set's remaining sensitivities once no verdict can survive.

    Returns:
        For each set, the outcomes of each rule. A rule with too few cases has none.
    """
    results: list[dict[str, Outcomes]] = [{name: [] for name in rules} for rules in rule_sets]
    pending = [
        (rules, first, first.compute_design_kn(1.0), outcomes)
        for rules, outcomes in zip(rule_sets, results, strict=True)
        if (first := next(iter(rules.values()))).has_cases
    ]
    for sensitivity in sensitivities:
        strength = None
        for rules, first, design_kn, outcomes in pending:
            if not sensitivity.applies_to(first):
                continue
            if strength is None and (sensitivity.fit_posterior or sensitivity.bearing_rotation):
                refit, population = (
                    sensitivity.fit_posterior,
                    calibrator.populations[first.load_case],
                )
                posterior = refit() if refit else calibrator.model.posterior
                strength = population.compute_strength(posterior, sensitivity.bearing_rotation)
            groups = {name: rule.rows for name, rule in rules.items() if rule.has_cases}
            failure_model = calibrator.build_failure_model(
                first, list(groups.values()), strength, sensitivity.yield_stress
            )
            reliabilities = failure_model.compute_reliabilities(design_kn)
            for name, reliability in zip(groups, reliabilities, strict=True):
                outcomes[name].append((sensitivity, reliability))
        if stop_when_undecided:
            pending = [
                entry
                for entry in pending
                if any(decide_verdict(each).verdict != UNDECIDED for each in entry[-1].values())
            ]
    return results


def decide_verdict(outcomes: Outcomes) -> Verdict:
    """Return ``meets`` or ``misses`` if every sensitivity supports it, and else ``undecided``.

    Args:
        outcomes: A rule's reliability under each sensitivity, with the baseline first.
    """
    if not outcomes:
        return Verdict(UNDECIDED, "Too few design cases apply for a verdict.")
    is_below = outcomes[0][1].probability_below_target > 0.5
    side = "below" if is_below else "above"
    for sensitivity, reliability in outcomes:
        below = reliability.probability_below_target
        probability = below if is_below else 1 - below
        if sensitivity.sets_verdict and probability <= CONFIDENCE:
            if sensitivity.kind == "baseline":
                reason = f"The probability that β is below the target is {below:.0%}."
            else:
                reason = f"{sensitivity.label}, the probability that β is {side} the target "
                reason += f"falls to {probability:.0%}."
            return Verdict(UNDECIDED, reason)
    reason = (
        f"β is {side} the target with a probability over {CONFIDENCE:.0%} in every sensitivity."
    )
    return Verdict(MISSES if is_below else MEETS, reason)


def judge_rule(calibrator: Calibrator, rule: DesignRule) -> Verdict:
    """Decide the verdict on one rule, with no more refits of the model than it needs."""
    sensitivities = list_sensitivities(calibrator)
    (outcomes,) = evaluate_sensitivities(
        calibrator, [{"": rule}], sensitivities, stop_when_undecided=True
    )
    return decide_verdict(outcomes[""])

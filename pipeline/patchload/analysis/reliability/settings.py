"""The ``reliability`` section of ``params.yaml``."""

from difflib import get_close_matches
from typing import Annotated, Self

import pandas as pd
from pydantic import ConfigDict, Field, field_validator, model_validator

from patchload.analysis.subsets import FilterCondition, Where, match_conditions, validate_where
from patchload.formulas.specimens import Mask
from patchload.schema.fields import FIELDS
from patchload.utils.config import StrictModel, validate_model
from patchload.utils.errors import InputError

ALL = "all"
"""The scope that holds every test."""
Beta = Annotated[float, Field(gt=0, le=8)]
LoadRatio = Annotated[float, Field(ge=0, le=1000)]


class _SourcedSettings(StrictModel):
    source: str = "Assumption"


class Statistic(_SourcedSettings):
    """A random variable's mean over its nominal value, and its coefficient of variation."""

    bias: float = Field(gt=0)
    cov: float = Field(ge=0, le=1)


class LoadFactors(_SourcedSettings):
    """The factored load is the greater of dead·D + live·L and dead_alone·D."""

    dead: float = Field(default=1.2, gt=0)
    live: float = Field(default=1.6, gt=0)
    dead_alone: float = Field(default=1.4, gt=0)


class Loads(StrictModel):
    """A normal dead load and a Gumbel live load."""

    dead: Statistic = Statistic(bias=1.05, cov=0.10)
    live: Statistic = Statistic(bias=1.00, cov=0.25)
    factors: LoadFactors = LoadFactors()


class LoadAndResistanceBasis(_SourcedSettings):
    """The target, loads and steel of a code with resistance factors. ``source`` is the target's."""

    target_beta: Beta
    loads: Loads
    yield_stress: Statistic


_CANADIAN_LOADS = "Bartlett, Hong and Zhou (2003), recalled"
_AS_FOR_CSA = "Assumption: as for CSA S16"


class Bases(StrictModel):
    """The bases of the codes that have neither AISC 360's nor that of EN 1990."""

    csa_s16: LoadAndResistanceBasis = LoadAndResistanceBasis(
        target_beta=3.0,
        source="Bartlett, Hong and Zhou (2003)",
        loads=Loads(
            dead=Statistic(bias=1.05, cov=0.10, source=_CANADIAN_LOADS),
            live=Statistic(bias=0.90, cov=0.27, source=_CANADIAN_LOADS),
            factors=LoadFactors(dead=1.25, live=1.5, dead_alone=1.4, source="Recalled"),
        ),
        yield_stress=Statistic(
            bias=1.11, cov=0.063, source="Schmidt and Bartlett (2002), recalled"
        ),
    )
    as4100: LoadAndResistanceBasis = LoadAndResistanceBasis(
        target_beta=3.0,
        source="Assumption: as for CSA S16. The code's own was not found",
        loads=Loads(
            dead=Statistic(bias=1.05, cov=0.10, source=_AS_FOR_CSA),
            live=Statistic(bias=0.90, cov=0.27, source=_AS_FOR_CSA),
            factors=LoadFactors(dead=1.2, live=1.5, dead_alone=1.35, source="Recalled"),
        ),
        yield_stress=Statistic(
            bias=1.17, cov=0.10, source="Pham, Bridge and Bradford (1986), recalled"
        ),
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_from_code_defaults(cls, given: object) -> object:
        """Complete a partly given basis from that code's defaults, and not from AISC 360's."""
        defaults = {name: field.default.model_dump() for name, field in cls.model_fields.items()}
        return _merge_with_defaults(defaults, given)


def _merge_with_defaults(default: object, given: object) -> object:
    """Merge ``given`` into ``default`` recursively. A changed number loses the default's source."""
    if not (isinstance(default, dict) and isinstance(given, dict)):
        return given
    merged = default | {key: _merge_with_defaults(default.get(key), given[key]) for key in given}
    numbers = [key for key, value in default.items() if isinstance(value, float)]
    if "source" not in given and any(merged[key] != default[key] for key in numbers):
        merged["source"] = "Assumption"
    return merged


class Properties(StrictModel):
    """The material and the dimensions, against their nominal values.

    ``yield_stress`` is that of AISC 360. Each other code has its own.
    """

    yield_stress: Statistic = Statistic(bias=1.10, cov=0.07)
    modulus: Statistic = Statistic(bias=1.0, cov=0.03)
    web_thickness: Statistic = Statistic(bias=1.0, cov=0.03)
    flange_thickness: Statistic = Statistic(bias=1.0, cov=0.03)
    flange_width: Statistic = Statistic(bias=1.0, cov=0.01)
    depth: Statistic = Statistic(bias=1.0, cov=0.005)

    def with_yield_stress(self, yield_stress: Statistic) -> Self:
        """Return a copy with other statistics of the yield stress."""
        return self.model_copy(update={"yield_stress": yield_stress})


class GalambosRavindra(_SourcedSettings):
    """φ = bias · exp(−separation · β · V)."""

    separation: float = Field(default=0.55, gt=0, le=1)


class Aisi(_SourcedSettings):
    """The constants of AISI S100, K2.1.1."""

    coefficient: float = Field(default=1.52, gt=0)
    load_cov: float = Field(default=0.21, ge=0)
    min_cov: float = Field(default=0.065, ge=0)


class En1990(_SourcedSettings):
    """Each fractile as a normal deviate k, and as the probability p that small samples take."""

    k_characteristic: float = Field(default=1.64, gt=0)
    p_characteristic: float = Field(default=0.95, gt=0.5, lt=1)
    k_design: float = Field(default=3.04, gt=0)
    p_design: float = Field(default=0.999, gt=0.5, lt=1)
    alpha_r: float = Field(default=0.8, gt=0, le=1)
    yield_stress: Statistic = Statistic(
        bias=1.20, cov=0.05, source="EN 1993-1-1:2022 Annex E for S355, recalled"
    )

    @property
    def target_beta(self) -> float:
        return round(self.k_design / self.alpha_r, 6)


class PracticalRange(_SourcedSettings):
    """The webs that design rules are applied to."""

    min_web_thickness_mm: float = Field(default=4.0, ge=0)
    max_slenderness: float = Field(default=260.0, gt=0)

    def is_exceeded_by(self, tests: pd.DataFrame) -> pd.Series:
        """Return a mask of the tests with a thinner or more slender web than this range."""
        tw = tests.web_thickness_mm
        return (tw < self.min_web_thickness_mm) | (tests.web_depth_mm / tw > self.max_slenderness)


class ExcludedSpecimen(StrictModel):
    """A specimen that a scope leaves out, and why."""

    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    campaign: str
    specimen_id: str
    reason: str = Field(min_length=1)


class Scope(StrictModel):
    """A named part of the archive: the tests that meet every condition, less those left out."""

    title: str = ""
    where: Where = Field(default={})
    leave_out: list[ExcludedSpecimen] = Field(default=[])

    @field_validator("where")
    @classmethod
    def _validate_choices(cls, where: dict[str, FilterCondition]) -> dict[str, FilterCondition]:
        for name, condition in where.items():
            choices = FIELDS[name].choices if name in FIELDS else ()
            for value in condition.one_of or ():
                if choices and value and value.casefold() not in choices:
                    raise ValueError(f"{name} is one of {', '.join(choices)}, not {value!r}")
        return where

    def select_specimens(self, tests: pd.DataFrame) -> Mask:
        """Return a mask of the tests in the scope, which must have passed ``validate_scopes``."""
        rows = match_conditions(self.where, tests)
        for excluded in self.leave_out:
            is_named = (tests.campaign == excluded.campaign) & (
                tests.specimen_id == excluded.specimen_id
            )
            rows &= ~is_named.to_numpy(dtype=bool)
        return rows


DEFAULT_SCOPES = {
    ALL: Scope(title="All tests"),
    "practical": Scope(
        title="Practical webs",
        where={"web_thickness_mm": FilterCondition(min=4), "slenderness": FilterCondition(max=260)},
    ),
    "rolled": Scope(
        title="Rolled beams", where={"fabrication": FilterCondition(one_of=["rolled"])}
    ),
}


def validate_scopes(scopes: dict[str, Scope], specimens: pd.DataFrame) -> None:
    """Raise InputError for a misspelt variable, specimen or campaign; allow a deleted campaign."""
    campaigns = sorted(specimens.campaign.unique())
    problems = []
    for name, scope in scopes.items():
        validate_where(scope.where, specimens, f"params.yaml, reliability.scopes.{name}.where")
        location = f"params.yaml, reliability.scopes.{name}.leave_out"
        for excluded in scope.leave_out:
            specimen_ids = list(specimens.specimen_id[specimens.campaign == excluded.campaign])
            if specimen_ids and excluded.specimen_id not in specimen_ids:
                nearest = ", ".join(
                    get_close_matches(excluded.specimen_id, specimen_ids, 3, cutoff=0)
                )
                problems.append(
                    f"{location}: {excluded.campaign} has no specimen {excluded.specimen_id}. "
                    f"The nearest are {nearest}."
                )
            elif not specimen_ids and (
                similar := get_close_matches(excluded.campaign, campaigns, 1, cutoff=0.8)
            ):
                problems.append(
                    f"{location}: there is no campaign {excluded.campaign}. "
                    f"Write {similar[0]}, or delete the entry."
                )
    if problems:
        raise InputError(*problems)


class ReliabilitySettings(StrictModel):
    """Targets, statistics, scopes and the draws behind the intervals."""

    target_beta: Beta = 2.6
    live_to_dead: LoadRatio = 3.0
    live_to_dead_sweep: list[LoadRatio] = Field(default=[0.5, 1, 2, 3, 5], min_length=1)
    target_beta_sweep: list[Beta] = Field(default=[2.0, 3.0, 4.0], min_length=1)
    min_n: int = Field(default=10, ge=4)
    resamples: int = Field(default=2000, ge=20, le=100_000)
    seed: int = Field(default=1, ge=0)
    loads: Loads = Loads()
    bases: Bases = Bases()
    scopes: dict[str, Scope] = DEFAULT_SCOPES
    properties: Properties = Properties()
    galambos_ravindra: GalambosRavindra = GalambosRavindra()
    aisi: Aisi = Aisi()
    en1990: En1990 = En1990()
    practice: PracticalRange = PracticalRange()

    @field_validator("scopes")
    @classmethod
    def _include_scope_all(cls, scopes: dict[str, Scope]) -> dict[str, Scope]:
        scope = scopes.get(ALL, DEFAULT_SCOPES[ALL])
        if scope.where or scope.leave_out:
            raise ValueError(
                f"the scope '{ALL}' holds every test; give a narrower one another name"
            )
        return {ALL: scope} | scopes

    def get_scope(self, name: str, location: str) -> Scope:
        """Return the scope ``name``. ``location``, such as ``--scope``, opens the error message."""
        if name not in self.scopes:
            raise InputError(f"{location} {name}: the scopes are {', '.join(self.scopes)}.")
        return self.scopes[name]

    def with_overrides(self, **given: float | None) -> ReliabilitySettings:
        """Return a validated copy with each value of ``given`` that is not None."""
        changes = {key: value for key, value in given.items() if value is not None}
        return validate_model(ReliabilitySettings, dict(self) | changes, "reliability")

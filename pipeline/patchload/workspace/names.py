"""Display names for the ids of a study, and the addresses of their pages in the report.

The command line imports this module at start-up, so it must not import pandas.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from patchload.schema.fields import FIELDS, READING_COLUMNS
from patchload.workspace import glossary

if TYPE_CHECKING:
    from patchload.formulas.formula import Formula

REFIT = "_refit"
PROPOSALS, RECOMMENDED = "Proposals", "Recommended"
_FAMILIES = glossary.CODE_FAMILIES | glossary.AUTHOR_FAMILIES
_MAX_CAMPAIGN_TITLE_LENGTH = 48
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SI_UNITS = {"mm": "mm", "mpa": "MPa", "kn": "kN", "knm": "kN·m", "deg": "°"}
_UNIT_SUFFIX = re.compile(f"_({'|'.join(_SI_UNITS)})$")
_FIELD = re.compile(rf"\b(?:{'|'.join(n for n in [*FIELDS, *READING_COLUMNS] if '_' in n)})\b")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Names that no file can have on Windows, whatever its suffix."""


class Names:
    """The display names of one study. No two formulas, fits or campaigns share a name.

    ``campaigns`` are rows with ``campaign``, ``title`` and ``citation``. ``fits`` are rows with
    ``fit``, ``formula`` and ``load_case``. Any other id gets a name derived from the id alone.
    """

    def __init__(
        self,
        formulas: Mapping[str, Formula] | None = None,
        campaigns: Iterable[Mapping[str, Any]] = (),
        fits: Iterable[Mapping[str, Any]] = (),
    ) -> None:
        formulas = formulas or {}
        self._origins = {name: formula.origin for name, formula in formulas.items()}
        self._bases = {name: formula.base for name, formula in formulas.items() if formula.base}
        self._refits = [name for name in self._bases if name.endswith(REFIT)]
        self._formulas = _make_unique(
            {
                name: _derive_formula_name(formulas[name])
                for name in formulas
                if name not in self._refits
            }
        )
        self._campaigns = _make_unique(
            {row["campaign"]: _derive_campaign_name(row) for row in campaigns}
        )
        fitted = {
            name.removesuffix(REFIT): (formulas[name].base, formulas[name].load_cases[0])
            for name in self._refits
        }
        fitted |= {row["fit"]: (row["formula"], row["load_case"]) for row in fits if row["formula"]}
        self._fitted = {fit: base for fit, (base, _) in fitted.items()}
        self._fits = _make_unique(
            {
                fit: f"{self.get_formula_name(base)}, {_derive_fit_qualifier(fit, fitted)}"
                for fit, (base, _) in fitted.items()
            }
        )

    def get_formula_name(self, formula_id: str) -> str:
        """Return a formula's name, such as "AISC 360 crippling, end refit"."""
        if formula_id in self._formulas:
            return self._formulas[formula_id]
        if formula_id.endswith(REFIT):
            return self.get_fit_name(formula_id.removesuffix(REFIT))
        return _get_catalogue_name(formula_id) or humanize_id(formula_id)

    def get_fit_name(self, fit: str) -> str:
        """Return a fit's name, which is also that of the refitted formula that it produces."""
        return self._fits.get(fit) or glossary.FITS.get(fit) or f"{humanize_id(fit)}, refit"

    def get_fit_id(self, formula_id: str) -> str:
        """Return the id of the fit that produced ``formula_id``, or "" if it is not a refit."""
        return formula_id.removesuffix(REFIT) if formula_id in self._refits else ""

    def get_fitted_formula_id(self, fit: str) -> str:
        """Return the id of the formula that ``fit`` refits, or "" if it is unknown."""
        return self._fitted.get(fit, "")

    def has_campaign(self, campaign: str) -> bool:
        """Return whether the study holds ``campaign``."""
        return campaign in self._campaigns

    def get_ocr_caveat(self) -> str:
        """Return the caveat on tables read by OCR, or "" if the study holds none of them."""
        caveat = "The bundled tables come from OCR text and were not checked against the print."
        return caveat if any(map(self.has_campaign, glossary.FROM_OCR)) else ""

    def get_family_name(self, formula_id: str) -> str:
        """Return a formula's code or author, such as "AISC 360". A refit has its base formula's."""
        if self._origins.get(formula_id) == "form":
            return RECOMMENDED
        base = self._bases.get(formula_id, formula_id)
        if self._origins.get(base) == "proposal":
            return PROPOSALS
        return _FAMILIES.get(_get_family_prefix(base)) or humanize_id(base.split("_")[0])

    def group_by_family(self, formula_ids: Iterable[str]) -> dict[str, list[str]]:
        """Group ``formula_ids`` by family: the codes, then authors, then proposals."""
        grouped: dict[str, list[str]] = {family: [] for family in _FAMILIES.values()}
        for name in sorted(formula_ids, key=self.get_formula_name):
            grouped.setdefault(self.get_family_name(name), []).append(name)
        order = sorted(grouped, key=lambda family: (family == PROPOSALS, family == RECOMMENDED))
        return {family: grouped[family] for family in order if grouped[family]}

    def get_campaign_name(self, campaign: str) -> str:
        """Return a campaign's name, such as "Germanou (1979)" or "Elgaaly (1983), end"."""
        return self._campaigns.get(campaign) or _derive_campaign_name({"campaign": campaign})

    def get_specimen_name(self, specimen_id: str) -> str:
        """Return ``specimen_id``. In a simulation's ``campaign:id``, the campaign is named."""
        campaign, _, test_id = specimen_id.partition(":")
        is_qualified = test_id and campaign in self._campaigns
        return f"{self.get_campaign_name(campaign)}: {test_id}" if is_qualified else specimen_id

    def get_programme_name(self, programme: str) -> str:
        """Return ``programme``, or the campaign's name if it defaulted to a campaign's id."""
        return self._campaigns.get(programme, programme)

    def get_group_name(self, group: str) -> str:
        """Return the name of one filter of a subset: "rolled beams" for ``fabrication=rolled``."""
        key, _, value = group.partition("=")
        if group in glossary.GROUPS:
            return glossary.GROUPS[group]
        if key == "campaign":
            return self.get_campaign_name(value)
        if key == "programme":
            return f"{self.get_programme_name(value)} programme"
        if key == "series":
            campaign, _, series = value.partition(":")
            return f"{self.get_campaign_name(campaign)}, series {series}"
        if key == "odd_group":
            return f"odd group “{value}”"
        return re.sub("[_=]", " ", group)

    def get_subset_name(self, subset: str) -> str:
        """Return a subset's name: "End loads, rolled beams" for ``test/end/fabrication=rolled``."""
        evidence, _, rest = subset.partition("/")
        if evidence in glossary.LOAD_CASES:
            evidence, rest = "test", subset
        case, _, group_path = rest.partition("/")
        # A user's label may hold a slash, so only a known word or "key=" starts another group.
        groups = re.split(r"/(?=[a-z_]+=|governs$)", group_path) if group_path else []
        kind = glossary.EVIDENCE.get(evidence, f" ({evidence})")
        return ", ".join([get_load_case_name(case) + kind, *map(self.get_group_name, groups)])

    def get_column_formatters(self) -> dict[str, Callable[[str], str]]:
        """Return the function that converts an id to its name, for each column that holds ids."""
        return {
            "formula": self.get_formula_name,
            "fit": self.get_fit_name,
            "campaign": self.get_campaign_name,
            "programme": self.get_programme_name,
            "laboratory": self.get_programme_name,
            "subset": self.get_subset_name,
            "scope": self.get_group_name,
            "code": get_code_name,
            "load_case": humanize_id,
            "parameter": get_constant_symbol,
            "field": get_field_name,
            "column": replace_field_ids,
            "reason": replace_field_ids,
        }


def get_code_name(code_id: str) -> str:
    """Return a design code's name: "AISC 360" for ``aisc360``."""
    return glossary.CODES.get(code_id) or humanize_id(code_id)


def get_load_case_name(case: str) -> str:
    """Return a load case's name: "Interior loads" for ``interior``."""
    return glossary.LOAD_CASES.get(case) or humanize_id(case)


def get_constant_symbol(name: str, origin: str = "published") -> str:
    """Return a constant's symbol: "C (end)" for ``k_end``, "α (web)" for ``alpha_web``.

    The glossary is not used if ``origin`` is "proposal", whose equation shows the user's names.
    """
    if name in glossary.CONSTANTS and origin != "proposal":
        return glossary.CONSTANTS[name][0]
    head, _, qualifier = name.partition("_")
    letters = head.rstrip("0123456789")
    symbol = glossary.GREEK.get(letters, letters) + head[len(letters) :].translate(_SUBSCRIPTS)
    if qualifier.isdigit():
        return symbol + qualifier.translate(_SUBSCRIPTS)
    return f"{symbol} ({qualifier.replace('_', ' ')})" if qualifier else symbol


def get_field_name(name: str) -> str:
    """Return a field's name: "Web thickness" for ``web_thickness_mm``."""
    return glossary.FIELDS.get(name) or humanize_id(_UNIT_SUFFIX.sub("", name))


def get_column_heading(column: str) -> str:
    """Return a column's heading with its SI unit: "Critical load (kN)" for ``critical_load_kn``."""
    if column in glossary.HEADINGS or not re.fullmatch("[a-z0-9_]+", column):
        return glossary.HEADINGS.get(column, column)
    suffix = _UNIT_SUFFIX.search(column)
    text = glossary.HEADINGS.get(_UNIT_SUFFIX.sub("", column)) or get_field_name(column)
    return f"{text} ({_SI_UNITS[suffix[1]]})" if suffix else text


def replace_field_ids(text: str) -> str:
    """Replace each field id in ``text`` by its name: "panel length" for ``panel_length_mm``."""
    return _FIELD.sub(lambda match: get_field_name(match[0]).lower(), text)


def humanize_id(identifier: str) -> str:
    """Return ``identifier`` as capitalised words: "Outside range" for ``outside_range``."""
    text = re.sub(r"[_-]+", " ", identifier).strip() or identifier
    return text[:1].upper() + text[1:]


def _get_family_prefix(formula_id: str) -> str:
    matching = [prefix for prefix in _FAMILIES if f"{formula_id}_".startswith(f"{prefix}_")]
    return max(matching, key=len, default="")


def _get_catalogue_name(formula_id: str) -> str:
    if formula_id in glossary.FORMULAS:
        return glossary.FORMULAS[formula_id]
    if not (prefix := _get_family_prefix(formula_id)):
        return ""
    variant = formula_id[len(prefix) + 1 :]
    return (
        f"{_FAMILIES[prefix]} {glossary.VARIANTS.get(variant, variant.replace('_', ' '))}".strip()
    )


def _derive_formula_name(formula: Formula) -> str:
    if formula.origin == "form":
        return f"Recommended {formula.load_cases[0]} formula"
    catalogue_name = (
        "" if formula.base or formula.origin == "proposal" else _get_catalogue_name(formula.id)
    )
    return catalogue_name or (
        humanize_id(formula.id) if formula.title in ("", formula.id) else formula.title
    )


def _derive_fit_qualifier(fit: str, fitted: Mapping[str, tuple[str, str]]) -> str:
    """Return the phrase that distinguishes ``fit`` from the other fits of its formula."""
    base, case = fitted[fit]
    cases = [other_case for other_base, other_case in fitted.values() if other_base == base]
    if len(cases) == 1:
        return "refit"
    if fit in glossary.FITS:
        return glossary.FITS[fit]
    return f"{case} refit" if cases.count(case) == 1 else f"refit “{fit.replace('_', ' ')}”"


def _derive_campaign_name(row: Mapping[str, Any]) -> str:
    """Return the author and year if the id and the citation agree on them, or else the title."""
    campaign, title = row["campaign"], row.get("title") or ""
    parts = re.fullmatch(r"(.+?)(?:[-_]((?:18|19|20)\d\d)(?:[-_](.+))?)?", campaign)
    author, year, rest = parts.groups("") if parts else (campaign, "", "")
    cited = [
        w for w in re.findall(r"\w+", row.get("citation") or "") if _fold_to_ascii(w) == author
    ]
    cited = [word for word in cited if word[0].isupper()]
    if not cited and title not in ("", campaign) and len(title) <= _MAX_CAMPAIGN_TITLE_LENGTH:
        return str(title)
    name = cited[0] if cited else humanize_id(author)
    if year:
        name += f" ({year})"
    return f"{name}, {re.sub('[_-]', ' ', rest)}" if rest else name


def _fold_to_ascii(word: str) -> str:
    return unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()


def _make_unique(names: Mapping[str, str]) -> dict[str, str]:
    """Append a number to the second and later uses of each name in ``names``."""
    seen: Counter[str] = Counter()
    distinct = {}
    for identifier, name in names.items():
        seen[name] += 1
        distinct[identifier] = name if seen[name] == 1 else f"{name} [{seen[name]}]"
    return distinct


def get_form_name(form_id: str, names: Names) -> str:
    """Return a candidate form's name, such as "AISC 360 crippling + bending, scaled"."""
    rule, *additions = form_id.split("-")
    return names.get_formula_name(rule) + "".join(
        glossary.FORM_ADDITIONS[addition] for addition in additions
    )


def make_slug(*parts: str) -> str:
    """Return a file name that is unique to ``parts``, even on a case-insensitive file system."""
    joined = "--".join(parts)
    is_simple = all(re.fullmatch(r"[a-z0-9_]+(-[a-z0-9_]+)*", part) for part in parts)
    if is_simple and len(joined) <= 80 and not _WINDOWS_DEVICE.fullmatch(joined):
        return joined
    digest = hashlib.sha256("\0".join(parts).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^a-z0-9_-]', '_', joined.lower())[:60]}---{digest}"


def get_formula_path(formula_id: str, names: Names) -> str:
    """Return the address of a formula or a refit under ``reports/``."""
    if fit := names.get_fit_id(formula_id):
        return get_fit_path(fit, names)
    return f"pages/formulas/{make_slug(formula_id)}.html"


def get_fit_path(fit: str, names: Names) -> str:
    """Return the address of a fit under ``reports/``, on its formula's page if there is one."""
    base = names.get_fitted_formula_id(fit)
    return (
        f"pages/formulas/{make_slug(base)}.html#{get_fit_anchor(fit)}"
        if base
        else "pages/calibration.html"
    )


def get_fit_anchor(fit: str) -> str:
    """Return the HTML id of a fit's heading."""
    return f"fit-{make_slug(fit)}"


def get_campaign_path(campaign: str) -> str:
    """Return the address of a campaign's page under ``reports/``."""
    return f"campaigns/{make_slug(campaign)}.html"

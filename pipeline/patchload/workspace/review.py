"""The one reading of a table that ``check``, ``add`` and ``patchload.read_specimens`` share.

It adds what no single cell shows: loads that the design codes make implausible, and tests that the
archive holds already. Every ambiguity is then refused, unless the user has accepted its code.
"""

from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from patchload.archive.duplicates import find_repeated_tests
from patchload.archive.plausibility import ESTIMATED_FIELDS, check_load_plausibility
from patchload.formulas.evaluation import evaluate_formula
from patchload.formulas.library.aisc360_16 import aisc360_16_crippling
from patchload.formulas.library.commonwealth import csa_s16_governing
from patchload.formulas.library.eurocode import en1993_1_5_2006
from patchload.formulas.specimens import Specimens
from patchload.io.messages import AMBIGUITY_CODES, ReadOptions, format_truncated_list
from patchload.io.specimens.reader import SpecimenFile, read_specimens
from patchload.schema.derived_fields import derive_fields
from patchload.schema.fields import CHECK, FIT
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_count

_REFERENCE_FORMULAS = (en1993_1_5_2006, aisc360_16_crippling, csa_s16_governing)
"""Three different mechanisms, so that their median survives any one being out of its range."""
_MEDIAN_RESERVE = 1.15
"""The median of test load over that median prediction, for the bundled tests."""
_TYPICAL_PROPORTIONS = {
    "flange_thickness_mm": (2.0, "web_thickness_mm"),
    "flange_width_mm": (15.0, "flange_thickness_mm"),
    "web_depth_mm": (80.0, "web_thickness_mm"),
    "bearing_length_mm": (0.15, "web_depth_mm"),
}
"""The multiple of another field that replaces a blank, for the reference load alone."""
_MAX_LISTED_REPEATS = 20


def read_and_validate_specimens(
    path: Path,
    options: ReadOptions,
    raw_directory: Path | None = None,
    name: str = "",
    role: str = FIT,
    accept: Collection[str] = (),
) -> SpecimenFile:
    """Read ``path``, and raise an InputError for each error and each unaccepted ambiguity.

    Args:
        path: The user's table of specimens.
        options: How to read it.
        raw_directory: The campaigns to search for repeated tests; None for no search.
        name: The campaign that the table would become, which is not searched. If it is blank, a
            campaign that was added from a file of the same name is not searched.
        role: That campaign's role. Only a fitted test can be counted twice.
        accept: The codes of the ambiguities that the user has confirmed.
    """
    if unknown := [code for code in accept if code not in AMBIGUITY_CODES]:
        raise InputError(f"--accept {unknown[0]}: expected one of {', '.join(AMBIGUITY_CODES)}.")
    file = read_specimens(path, options, name)
    table, specimens = file.table, file.specimens
    has_load = specimens.failure_load_kn.notna()
    usable = specimens[has_load & (specimens.exclusion_reason == "")]
    if len(usable):
        check_load_plausibility(table, usable, estimate_reference_load_kn(usable))
    if raw_directory and (usable.evidence == "test").any():
        stored = list(_read_stored_tests(file, raw_directory, name, path.name))
        if stored:
            _report_repeats(file, find_repeated_tests(usable, pd.concat(stored)), role)
    if not has_load.all():
        table.add_warning(
            f"{table.location}, {table.format_rows(specimens.index[~has_load])}: no failure load. "
            "'add' stores such rows, but they enter no result until they have one. If a column "
            "holds the loads, name it with --column HEADER=failure_load_kn."
        )
    file.messages.resolve_ambiguities(accept)
    return file


def describe_outcome(file: SpecimenFile) -> list[str]:
    """Return a line for each exclusion reason, for the simulations and for each acceptance."""
    specimens = file.specimens
    excluded = specimens[specimens.exclusion_reason != ""]
    lines = [
        f"Excluded {format_truncated_list(ids)}: {reason}."
        for reason, ids in excluded.groupby("exclusion_reason", sort=False).specimen_id
    ]
    if len(ids := specimens.specimen_id[specimens.evidence == "simulation"]):
        lines.append(f"Simulations, which never count as tests: {format_truncated_list(ids)}.")
    for code, texts in file.messages.accepted.items():
        lines += [f"Accepted {code}: {text}" for text in texts]
    return lines


def estimate_reference_load_kn(specimens: pd.DataFrame) -> pd.Series:
    """Return the failure load to expect of each specimen, within a factor of about two."""
    filled = specimens
    for name in ESTIMATED_FIELDS:
        multiple, other = _TYPICAL_PROPORTIONS[name]
        if filled[name].isna().any():
            filled = derive_fields(filled.fillna({name: multiple * filled[other]}))
    if filled.fillet_distance_mm.isna().any():
        filled = derive_fields(filled.fillna({"fillet_distance_mm": filled.flange_thickness_mm}))
    inputs = Specimens.from_frame(filled)
    loads_kn = {formula.id: evaluate_formula(formula, inputs).kn for formula in _REFERENCE_FORMULAS}
    return _MEDIAN_RESERVE * pd.DataFrame(loads_kn, specimens.index).median(axis=1)


def _read_stored_tests(
    file: SpecimenFile, raw_directory: Path, name: str, file_name: str
) -> Iterable[pd.DataFrame]:
    """Yield the specimens of each other fitted campaign that may hold tests."""
    from patchload.archive.campaign import list_campaign_directories
    from patchload.archive.ingestion import read_campaign_specimens
    from patchload.utils.config import read_yaml

    for directory in list_campaign_directories(raw_directory):
        if directory.name == name:
            continue
        if not name and (directory / "original" / file_name).exists():
            file.messages.notes.append(f"{file_name} was added as the campaign {directory.name}.")
            continue
        try:
            spec = read_yaml(directory / "campaign.yaml")
            is_simulated = ("evidence", "simulation") in dict(spec.get("set") or {}).items()
            if spec.get("role") != CHECK and not is_simulated:
                yield read_campaign_specimens(directory)
        except OSError, TypeError, ValueError:
            file.table.add_warning(
                f"{directory} cannot be read, so it was not searched for repeats."
            )


def _report_repeats(file: SpecimenFile, fitted: pd.DataFrame, role: str) -> None:
    """Record an ambiguity for a test that would be fitted twice, and a note for a held-out one.

    A held-out row that repeats another row is left out by the ingestion, so it biases nothing.
    """
    table, ids = file.table, file.specimens.specimen_id
    if role == FIT and len(fitted):
        pairs = [
            f"{ids[row]} has the dimensions and load of {repeat.specimen_id} in {repeat.campaign}"
            for row, repeat in fitted.head(_MAX_LISTED_REPEATS).iterrows()
        ]
        table.add_ambiguity(
            "duplicate",
            f"{table.location}, {table.format_rows(fitted.index.unique())}: {'; '.join(pairs)}. "
            f"Counting {format_count(fitted.index.nunique(), 'test')} twice would bias the "
            "statistics. Delete such rows, or give --role check.",
        )
    elif len(fitted):
        repeated_ids = format_truncated_list(ids[fitted.index])
        table.add_note(f"Among the fitted tests already, and so to be left out: {repeated_ids}.")

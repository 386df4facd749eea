"""Storing finite-element runs as a campaign of simulations."""

from functools import partial
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

from patchload import __version__
from patchload.analysis.simulation_validation import (
    format_test_references,
    resolve_simulated_tests,
)
from patchload.archive.campaign import FORMAT
from patchload.formulas.specimens import Specimens
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import CHECK, FIELDS, INPUTS
from patchload.simulation import mesh, model
from patchload.simulation.calculix import PEAK_DROP
from patchload.simulation.results import Simulation, SimulationResults
from patchload.utils.errors import InputError
from patchload.utils.terminal import print_message
from patchload.workspace.add_campaign import install_campaign
from patchload.workspace.study import open_study

LABORATORY = "patchload finite-element model"
"""All runs share one laboratory, so the bias found on some of them corrects the others in a fit."""

_TEXT_FIELDS = (
    "specimen_id",
    "simulates",
    "section",
    "load_case",
    "fabrication",
    "restraint",
    "bearing_rotation",
    "material",
    "exclusion_reason",
)


def store_simulations(results: SimulationResults, target: Path, command: str) -> None:
    """Validate the runs and add them to a study as the campaign directory ``target``."""
    if not (load_count := results.build_table().simulated_kn.count()):
        raise InputError(f"No run gave a load, so the campaign {target.name} was not stored.")
    specimens = results.specimens
    has_tests = (specimens.failure_load_kn.notna() & (specimens.role == "")).any()
    archive = open_study(target.parents[2]).specimens if has_tests else None
    if backup := install_campaign(
        target, partial(write_campaign, results, command, archive=archive)
    ):
        print_message(f"The campaign that it replaces is now in {backup}.")
    print_message(
        f"Stored {load_count} of {len(specimens)} runs in {target}. Next: patchload repro"
    )


def write_campaign(
    results: SimulationResults,
    command: str,
    directory: Path,
    title: str = "",
    archive: pd.DataFrame | None = None,
) -> None:
    """Write a held-out campaign of the runs that gave a load, and a log of every run.

    Args:
        results: The runs.
        command: What made them, for the record.
        directory: The campaign's directory.
        title: The campaign's title.
        archive: The study's specimens, among which the simulated tests are sought.
    """
    runs, specimens = results.build_table(), _link_tests(results.specimens, archive)
    specimens["lever_arm_mm"] = Specimens.from_frame(specimens).lever_arm_mm
    variables = get_user_variables(specimens)
    table = specimens[[*_TEXT_FIELDS, *INPUTS, *variables]].assign(
        material=specimens.material.replace("carbon", ""),
        failure_load_kn=runs.simulated_kn.map("{:.6g}".format).astype(float),
        elastic_buckling_load_kn=runs.get("elastic_buckling_kn", float("nan")),
        failure_mode=runs.status,
    )
    modelled = pd.DataFrame(map(_get_modelled_values, results.simulations))
    for field, values in modelled.items():
        table[field] = values.where(values.notna(), table[field])
    table = table[runs.simulated_kn.notna()].replace("", None).dropna(axis=1, how="all")
    specification = {
        "format": FORMAT,
        "role": CHECK,
        "title": title,
        "citation": f"Simulated by patchload {__version__} with {results.solver}.",
        "tables": {
            "specimens": {"label": "Simulations", "key": ["specimen_id"]},
            "runs": {"label": "How each run ended", "key": ["specimen_id"]},
        },
        "columns": {
            name: {"field": name} | ({"unit": unit} if (unit := FIELDS[name].unit) else {})
            for name in table
            if name in FIELDS
        },
        "set": {"evidence": "simulation", "laboratory": LABORATORY},
        "fill_sections": False,
        "conventions": [f"Made by: {command}", *describe_method(results)],
    }
    if stored := {
        name: {"name": name, "unit": variables[name]} for name in table if name in variables
    }:
        specification["variables"] = stored
    directory.mkdir(parents=True, exist_ok=True)
    table.to_csv(directory / "specimens.csv", index=False, float_format="%.8g", lineterminator="\n")
    log = specimens[["specimen_id", "simulates"]].assign(status=runs.status)
    log.to_csv(directory / "runs.csv", index=False, lineterminator="\n")
    with (directory / "campaign.yaml").open("w", encoding="utf-8", newline="\n") as stream:
        YAML().dump(specification, stream)


def describe_method(results: SimulationResults) -> list[str]:
    """Return the sentences that a reader needs in order to repeat the runs."""
    settings = results.settings
    steel = "a yield plateau and then hardening, by Yun and Gardner's quad-linear curve"
    if settings.coupons:
        steel = "measured coupon curves, whose 0.2% proof stresses are stored as the yield stresses"
    bow = settings.imperfection or "the row's own web_eccentricity_mm, or else hw/200"
    return [
        f"Solver: {results.solver}, with C3D20R elements, large displacements and plasticity.",
        f"Imperfection: a bow of {bow}. There are no welds or residual stresses.",
        f"Steel: {steel}. E is {model.DEFAULT_MODULUS_MPA:,.0f} MPa where it is blank.",
        f"Mesh: elements {mesh.FIRST_LENGTH:g} √(tw hw) long at the edge of the bearing, with two "
        "layers through the web and the loaded flange where the web folds.",
        f"The load is the highest before a fall of {PEAK_DROP:.1%}, or else the highest up to the "
        "deformation limit. The column failure_mode says which.",
        "The columns web_eccentricity_mm and bearing_rotation hold what was simulated.",
    ]


def _get_modelled_values(simulation: Simulation) -> dict[str, object]:
    """Return the fields for which the model may have used another value than the row's."""
    if (beam := simulation.beam) is None:
        return {}
    rotation = None if beam.free_end is None else "free" if beam.can_rock else "fixed"
    return {
        "web_eccentricity_mm": beam.bow,
        "web_yield_mpa": beam.fyw,
        "flange_yield_mpa": beam.fyf,
        "bearing_rotation": rotation,
    }


def _link_tests(specimens: pd.DataFrame, archive: pd.DataFrame | None) -> pd.DataFrame:
    """Give each row a unique id and, if it is a test, a reference to that test in ``simulates``."""
    ids, campaigns = specimens.specimen_id, specimens.campaign
    is_test = specimens.failure_load_kn.notna() & (specimens.simulates == "")
    references = format_test_references(specimens).mask(specimens.role != "", campaigns + "/" + ids)
    if archive is not None:
        links = specimens.assign(campaign="", simulates=references)[is_test]
        targets = resolve_simulated_tests(links, archive)
        addresses = targets.map(archive.campaign + "/" + archive.specimen_id).dropna()
        references.loc[addresses.index] = addresses
    return specimens.assign(
        specimen_id=ids if campaigns.nunique() == 1 else campaigns + ":" + ids,
        simulates=specimens.simulates.mask(is_test, references),
    )

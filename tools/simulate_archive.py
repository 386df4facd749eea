"""Regenerate the simulations under data/raw/virtual-*.

Usage: python tools/simulate_archive.py [CAMPAIGN...]

It needs ccx and about 90 minutes of one core. Runs are cached, so it resumes if it is stopped.
"""

import sys
from pathlib import Path

import pandas as pd
from simulation_designs import build_rolled_design, build_welded_design

import patchload
from patchload.analysis import simulation_validation as campaigns
from patchload.analysis.subsets import get_holdout_mask
from patchload.schema.fields import FIT
from patchload.simulation.results import SimulationSettings, simulate_specimens
from patchload.utils.errors import handle_termination_signals
from patchload.workspace.store_simulations import write_campaign

ROOT = Path(__file__).resolve().parents[1]


def list_campaigns() -> dict[str, tuple[str, pd.DataFrame, SimulationSettings]]:
    """Return the title, the specimens and the settings of each shipped campaign."""
    archive = patchload.load_archive(ROOT, include_checks=True)
    counted = archive[(archive.role == FIT) & (archive.evidence == "test")]
    witte = archive[(archive.campaign == "witte") & (archive.load_angle_deg == 0)]
    stiffened = archive[get_holdout_mask(archive) & (archive.campaign == "le-2023-stiffened")]
    default, as_witte = SimulationSettings(), SimulationSettings("0.13*tw", buckling=True)
    return {
        campaigns.ROLLED_CAMPAIGN: ("Simulated rolled beams", build_rolled_design(), default),
        campaigns.WELDED_CAMPAIGN: ("Simulated welded girders", build_welded_design(), default),
        campaigns.TESTS_CAMPAIGN: ("Simulations of the counted tests", counted, default),
        campaigns.WITTE_CAMPAIGN: ("Simulations of Witte's cases", witte, as_witte),
        campaigns.STIFFENED_CAMPAIGN: ("Simulations of the stiffened tests", stiffened, default),
    }


def main(names: list[str]) -> None:
    """Simulate and store the campaigns in ``names``, or all of them if it is empty."""
    for name, (title, specimens, settings) in list_campaigns().items():
        if name in names or not names:
            results = simulate_specimens(specimens, settings)
            if errors := {error for each in results.simulations for error in each.errors}:
                sys.exit("\n".join(errors))
            command = "python tools/simulate_archive.py"
            write_campaign(results, command, ROOT / "data/raw" / name, title)
            print(name, results.build_table().status.value_counts().to_dict())


if __name__ == "__main__":
    with handle_termination_signals():
        main(sys.argv[1:])

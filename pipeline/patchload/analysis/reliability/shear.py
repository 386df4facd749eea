"""The codes' shear resistance of a rolled web, which limits the force on a design case.

It only selects the cases that judge a web rule. A stocky web on a long bearing fails in shear, at
a load that the code's shear rule allows for and its rule for concentrated forces need not.
"""

from dataclasses import replace

import numpy as np

from patchload.analysis.reliability.methods import EUROCODE
from patchload.formulas.design_codes import DesignCode, DesignResistance
from patchload.formulas.specimens import Array, Specimens

SHEAR = "shear"
_FACTORED_STRESS_RATIOS = {"aisc360": 1.0 * 0.6, "csa_s16": 0.9 * 0.66, "as4100": 0.9 * 0.6}
"""φ times shear stress over yield stress, on the area d tw. Recalled from AISC 360 G2.1(a),
CSA S16 13.4.1.1 and AS 4100 5.11.4."""


def compute_shear_limit_kn(code: DesignCode, s: Specimens) -> Array:
    """Compute the force at which a web reaches the code's factored plastic shear resistance.

    The Eurocode's is Av fy/√3, by EN 1993-1-1 clause 6.2.6 (recalled). Shear buckling is ignored,
    as it hardly occurs in rolled sections.

    Args:
        code: One of the four design codes.
        s: n rolled beams. The shear is the whole of an end reaction, and half an interior load.

    Returns:
        The force in kN, which is infinite for opposite loads; shape (n,).
    """
    tw, tf, radius = s.web_thickness_mm, s.flange_thickness_mm, s.root_radius_mm
    if code.id == EUROCODE:
        area_mm2 = s.web_depth_mm * tw + (4 - np.pi) * radius**2 + (tw + 2 * radius) * tf
        shear_n = area_mm2 * s.web_yield_mpa / np.sqrt(3)
    else:
        shear_n = _FACTORED_STRESS_RATIOS[code.id] * s.depth_mm * tw * s.web_yield_mpa
    return np.asarray(shear_n * np.select([s.is_end, s.is_interior], [1, 2], np.inf) / 1e3)


def compute_resistance_with_shear(code: DesignCode, s: Specimens) -> DesignResistance:
    """Compute the code's design resistance of ``s``, with ``SHEAR`` among its ``factored_kn``."""
    resistance = code.compute_design_resistance(s)
    factored_kn = {**resistance.factored_kn, SHEAR: compute_shear_limit_kn(code, s)}
    return replace(resistance, factored_kn=factored_kn)

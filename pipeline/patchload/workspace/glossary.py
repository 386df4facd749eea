"""The words and symbols that stand for ids. An id that is not listed is spelled out by a rule."""

import html

CODES = {
    "aisc360": "AISC 360",
    "csa_s16": "CSA S16",
    "en1993_1_5": "EN 1993-1-5",
    "as4100": "AS 4100",
}

# The start of a formula's id: its family, and what the names in that family start with.
CODE_FAMILIES = {
    "aisc360_16": "AISC 360",
    "csa_s16": "CSA S16",
    "en1993_1_5_2006": "EN 1993-1-5",
    "as4100_2020": "AS 4100",
    "en1993_1_8_2005": "EN 1993-1-8",
    "is800_2007": "IS 800",
    "bs5950_2000": "BS 5950",
    "aisc_lrfd_1983": "LRFD draft (1983)",
    "aisc_1979": "AISC (1979)",
    "aisc_1973": "AISC (1973)",
    "bs_draft_1975": "British draft (1975)",
    "bs449_1969": "BS 449",
}
AUTHOR_FAMILIES = {
    "bergfelt_1979": "Bergfelt",
    "chacon_narrow_panel": "Chacón",
    "ciria_1977": "CIRIA",
    "delesques_1974": "Delesques",
    "dubas_gehri_1975": "Dubas and Gehri",
    "elgaaly_1983": "Elgaaly",
    "germanou_1979": "Germanou",
    "granholm_1960": "Granholm",
    "herzog_1974": "Herzog",
    "kalyanaraman_1977": "Kalyanaraman",
    "roberts_1981": "Roberts",
    "roberts_rockey_1979": "Roberts and Rockey",
    "rockey_1972": "Rockey",
    "shedd_1934": "Shedd",
    "skaloud_drdacky_1975": "Skaloud and Drdacky",
    "winter_pian": "Winter and Pian",
    "witte": "Witte",
    "patchload_2026": "Web fold",
}

# The rest of a formula's id, where its own words would not do.
VARIANTS = {
    "bending": "with bending",
    "bending_cubic": "with cubic bending",
    "bearing_py": "bearing, design stress",
    "buckling_py": "buckling, design stress",
    "governing_py": "governing, design stress",
    "interaction": "buckling with bending",
    "interaction_py": "buckling with bending, design stress",
    "buckling_restrained": "buckling, flange held",
    "capped": "capped by yielding",
    "column": "column analogy",
    "crippling_linear": "crippling, linear",
    "crippling_power": "crippling, power law",
    "crippling_root": "crippling, square root",
    "crippling_yield": "crippling, yield strain",
    "von_mises": "von Mises",
}
FORMULAS = {
    "elgaaly_1983": "Elgaaly crippling",
    "germanou_1979": "Germanou crushing",
    "germanou_1979_printed": "Germanou crushing, as printed",
    "germanou_1979_derived": "Germanou crushing, as derived",
    "patchload_2026_interior": "Web fold with flange hinges",
    "patchload_2026_end": "Web fold at an end",
}

# What sets a fit apart from the other fits of its formula, where the load case does not.
FITS = {
    "germanou_alpha_lines": "α refit",
    "germanou_omega_pattern_1": "ω refit",
    "germanou_shift": "shift refit",
    "germanou_alpha_end": "α refit at ends",
    "germanou_omega_end": "ω refit at ends",
    "germanou_switch": "switch refit",
    "germanou_plate": "Germanou loading plate",
    "witte_all": "refit",
    "witte_vertical": "refit to vertical loads",
    "witte_m": "m refit",
    "witte_spread": "spread refit",
    "patchload_interior": "refit",
    "patchload_interior_elgaaly": "refit to Elgaaly (1983)",
}

# A constant's symbol, and the part that it plays in the equation.
CONSTANTS = {
    "allowable": ("C", "share of the yield stress"),
    "alpha_base": ("α₀", "constant term of α"),
    "alpha_bearing": ("α₁", "bearing term of α"),
    "alpha_bending": ("αₘ", "bending term of α"),
    "alpha_cap": ("αₘₐₓ", "upper limit of α"),
    "alpha_end_base": ("α₀ (end)", "constant term of α at an end"),
    "alpha_end_bearing": ("α₁ (end)", "bearing term of α at an end"),
    "alpha_end_cap": ("αₘₐₓ (end)", "upper limit of α at an end"),
    "alpha_lines_cap": ("αₘₐₓ (yield lines)", "upper limit of α with yield lines"),
    "alpha_short": ("α₃", "factor on α for a short bearing"),
    "alpha_slenderness": ("λ₀", "slenderness at which α vanishes"),
    "alpha_span": ("α₂", "span term of α"),
    "base": ("c₀", "constant term"),
    "base_end": ("c₀ (end)", "constant term at an end"),
    "base_interior": ("c₀", "constant term under an interior load"),
    "bearing": ("c₁", "factor on the bearing length"),
    "bearing_end": ("c₁ (end)", "factor on the bearing length at an end"),
    "bearing_interior": ("c₁", "factor on the bearing length under an interior load"),
    "bending": ("cₘ", "constant of the bending term"),
    "coefficient": ("C", "leading coefficient"),
    "exponent": ("p", "exponent of the thickness ratio"),
    "flange": ("c₂", "factor on the flange's term"),
    "intercept": ("c₀", "constant term"),
    "k_end": ("C (end)", "leading coefficient at an end"),
    "k_interior": ("C", "leading coefficient under an interior load"),
    "length_factor": ("K", "effective length factor"),
    "omega_base": ("ω₀", "constant term of ω/Δ"),
    "omega_bearing": ("ω₁", "bearing term of ω/Δ"),
    "omega_end": ("ω (end)", "ω/Δ at an end"),
    "omega_end_short": ("ω (short end)", "ω/Δ at an end with a short bearing"),
    "omega_long": ("ω₃", "factor on ω/Δ for a long span"),
    "omega_short": ("ω₄", "factor on ω/Δ for a short span"),
    "omega_span": ("ω₂", "span term of ω/Δ"),
    "reduction": ("χ₀", "numerator of the reduction factor χ"),
    "shift_base": ("Δ₀", "constant term of the hinge's shift"),
    "shift_bending": ("Δₘ", "bending term of the hinge's shift"),
    "slender_intercept": ("R₀ (slender)", "constant term of R for a slender web"),
    "slender_slope": ("R₁ (slender)", "slope of R for a slender web"),
    "slope": ("c₁", "slope"),
    "spread": ("s", "spread of the load"),
    "spread_end": ("s (end)", "spread of the load at an end"),
    "spread_interior": ("s", "spread of an interior load"),
    "stocky_intercept": ("R₀ (stocky)", "constant term of R for a stocky web"),
    "stocky_slope": ("R₁ (stocky)", "slope of R for a stocky web"),
    "strain_exponent": ("q", "exponent of the yield strain"),
    "stress_ksi": ("σ₀", "reference stress, in ksi"),
    "switch": ("(h/lₐ)₀", "depth over bearing at which the method changes"),
    "web": ("c₀", "factor on the web's term"),
    "width": ("cₑ", "factor on the strut's width"),
    "z1_depth": ("Z₁ (slope)", "depth term of Z₁"),
    "z1_offset": ("Z₁ (offset)", "constant term of Z₁"),
    "z1_short": ("Z₁ (short span)", "factor on Z₁ for a short span"),
    "z2_slope": ("Z₂ (slope)", "bearing term of Z₂"),
    "z3": ("Z₃", "factor on the flange's term at an end"),
    "z4": ("Z₄", "factor on the web's term at an end"),
    "z4_long": ("Z₄ (long bearing)", "Z₄ for a long bearing"),
    "z5": ("Z₅", "factor on a loading plate's thickness"),
    "z6": ("Z₆", "factor on a loading plate's thickness at an end"),
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi "
    "omega"
)
GREEK = {name: html.unescape(f"&{name};") for name in _GREEK_NAMES.split()}

LOAD_CASES = {"interior": "Interior loads", "end": "End loads", "opposite": "Opposite loads"}
EVIDENCE = {
    "test": "",
    "simulation": " (simulated)",
    "check": " (held out)",
    "check_stiffened": " (held out, stiffened girders)",
    "check_simulation": " (held-out simulations)",
}
GROUPS = {
    "odd_groups=out": "without the odd groups",
    "fabrication=rolled": "rolled beams",
    "fabrication=welded": "welded girders",
    "girder=ordinary": "ordinary girders",
    "girder=stiffened": "stiffened girders",
    "girder=stainless": "stainless steel",
    "girder=eccentric": "eccentric loads",
    "girder=free": "unrestrained flanges",
    "moment=low": "low moment",
    "moment=high": "high moment",
    "governs": "where it governs",
    "all": "all tests",
}
FIELDS = {
    "specimen_id": "Specimen",
    "fillet_distance_mm": "Flange face to fillet toe",
    "flat_web_depth_mm": "Depth between fillets",
    "web_yield_mpa": "Web yield stress",
    "flange_yield_mpa": "Flange yield stress",
    "root_yield_mpa": "Root yield stress",
    "spreader_yield_mpa": "Spreader yield stress",
    "modulus_mpa": "Elastic modulus",
    "moment_knm": "Moment at failure",
    "retest_1_kn": "First reloading",
    "retest_2_kn": "Second reloading",
    "extra": "Other columns",
}
HEADINGS = {
    "n": "n",
    "cov": "COV",
    "min": "Least",
    "max": "Greatest",
    "share_unsafe": "Share unsafe",
    "ci_low": "Interval from",
    "ci_high": "Interval to",
    "parameter": "Constant",
    "phi": "φ",
    "phi_needed": "φ needed",
    "beta": "β",
    "beta_low": "β from",
    "beta_high": "β to",
}
FROM_OCR = ("chacon-2013", "elgaaly-1983-end", "elgaaly-1983-interior", "germanou-1979", "witte")
"""The bundled campaigns whose tables were not checked against the printed pages."""

FORM_ADDITIONS = {
    "plastic": " + bending",
    "skaloud": " + Skaloud's bending",
    "en1993": " + clause 7.2",
    "scaled": ", scaled",
    "refitted": ", refitted",
}
"""What each part of a candidate form's id adds to its name."""

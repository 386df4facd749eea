# Every tunable of the study. An unknown key is an error.
format: 2

archive:
  apply_errata: true  # false: use the tables exactly as printed; validation then finds the misprints
  assumed_flange_width_over_tf: 15  # for Elgaaly's end tests, which print none; null leaves it blank

statistics:
  include_doubtful: true  # whether statistics and fits count rows flagged as doubtful
  high_moment: 0.6        # M/Mp at failure above which a test counts as high-moment

comparison:
  min_coverage: 0.9  # share of a subset that a formula must predict to be compared on it
  min_n: 10          # fewest specimens for a ranking or a trend test
  trend_level: 0.05  # significance level of the trend tests, after Holm's correction
  beams:             # the effect on real beams: see docs/methods/beams.md
    code: aisc360    # the code in force: aisc360, csa_s16, en1993_1_5 or as4100
    grades_mpa: {aisc: [250, 345], european: [275, 355], british: [275, 355], australian: [300, 350]}
    bearings_mm: [50, 100, 150, 200]
    span_over_depth: 8

# Your own formulas: see docs/proposing-a-formula.md.
proposals:
  example_crippling:
    title: "Example proposal: crippling with a bearing term"
    expression: c1 * tw^2 * sqrt(E * fyw) * (tf / tw)^c2 * (1 + c3 * min(lb / hw, 0.5))
    load_cases: [interior]
    constants: {c1: 0.75, c2: 0.5, c3: 0.5}
    phi: 0.75

reproduction:
  tolerance: 0.02  # relative difference within which a printed value counts as recovered
  placebo_runs: 1000  # audits of values moved at random, which show what chance "explains"
  seed: 1
  chance_level: 0.05  # a cause counts only if at most this share of those runs do as well

calibration:
  resamples: 2000
  seed: 1
  robust: false            # true: Huber's loss in place of least squares; a fit can override it
  min_rows: 8              # and at least two rows per constant
  stiff_plate_share: 0.95  # a loading plate was thick enough if it reached this share of a rigid one
  fits:                    # see docs/methods/comparison.md; the slowest come first
    germanou_alpha_lines:  # Eq. 6.53
      formula: germanou_1979_pattern_1
      load_case: interior
      parameters: [alpha_bearing, alpha_span, alpha_short, alpha_lines_cap]
      where: {campaign: germanou-1979}
    germanou_omega_pattern_2:  # Eq. 6.55
      formula: germanou_1979_pattern_2
      load_case: interior
      parameters: [omega_base, omega_span, omega_short]
      where: {campaign: germanou-1979}
    germanou_omega_pattern_1:  # Eq. 6.54
      formula: germanou_1979_pattern_1
      load_case: interior
      parameters: [omega_base, omega_bearing, omega_long]
      where: {campaign: germanou-1979}
    germanou_shift:  # Eq. 6.56
      formula: germanou_1979_pattern_1
      load_case: interior
      parameters: [shift_base, shift_bending]
      where: {campaign: germanou-1979}
    germanou_alpha_von_mises:  # Eq. 6.52
      formula: germanou_1979_von_mises
      load_case: interior
      parameters: [alpha_base, alpha_bending, alpha_cap]
      where: {campaign: germanou-1979}
    germanou_alpha_end:  # Eq. 6.57
      formula: germanou_1979
      load_case: end
      within_range: true
      parameters: [alpha_end_base, alpha_end_bearing, alpha_end_cap]
      where: {campaign: germanou-1979}
    germanou_omega_end:  # Eq. 6.58
      formula: germanou_1979
      load_case: end
      within_range: true
      parameters: [omega_end]
      where: {campaign: germanou-1979}
    germanou_switch:  # section 6.6
      formula: germanou_1979
      load_case: interior
      parameters: [switch]
      where: {campaign: germanou-1979}
      scan: true
      bounds: {switch: [0.5, 20.5]}
    germanou_z_central:  # Eqs. 7.14 and 7.15
      formula: germanou_1979_simplified
      load_case: interior
      parameters: [z1_depth, z1_offset, z1_short, z2_slope]
      where: {campaign: germanou-1979}
    germanou_z_end:  # Eq. 7.16
      formula: germanou_1979_simplified
      load_case: end
      parameters: [z3, z4, z4_long]
      where: {campaign: germanou-1979}
    witte_all:
      formula: witte_compression_buckling
      load_case: opposite
      evidence: simulation
      parameters: [A, B]
      where: {campaign: witte}
    witte_vertical:
      formula: witte_compression_buckling
      load_case: opposite
      evidence: simulation
      parameters: [A, B]
      where: {campaign: witte, load_angle_deg: 0}
    witte_m:
      formula: witte_elastic_buckling
      load_case: opposite
      evidence: simulation
      target: elastic_buckling_load_kn
      parameters: [m]
      where: {campaign: witte}
    witte_spread:
      formula: witte_elastic_buckling
      load_case: opposite
      evidence: simulation
      target: elastic_buckling_load_kn
      parameters: [spread]
      where: {campaign: witte}
    chacon_alpha:
      formula: chacon_narrow_panel_crippling
      load_case: interior
      parameters: [alpha_base]
      where: {campaign: chacon-2013}
    elgaaly_interior: {formula: elgaaly_1983, load_case: interior, parameters: [k_interior]}
    elgaaly_end: {formula: elgaaly_1983, load_case: end, parameters: [k_end]}
    elgaaly_r_lines: {formula: elgaaly_1983_yielding, load_case: interior}
    roberts_crippling: {formula: roberts_1981_crippling, load_case: interior}
    aisc_crippling_interior:
      {formula: aisc360_16_crippling, load_case: interior, parameters: [k_interior, bearing]}
    aisc_crippling_end: {formula: aisc360_16_crippling, load_case: end, parameters: [k_end, bearing]}
    csa_crippling_interior: {formula: csa_s16_crippling, load_case: interior, parameters: [k_interior]}
    csa_crippling_end: {formula: csa_s16_crippling, load_case: end, parameters: [k_end]}
    winter_pian_interior:
      {formula: winter_pian_crippling, load_case: interior, parameters: [base_interior, bearing_interior]}
    winter_pian_end: {formula: winter_pian_crippling, load_case: end, parameters: [base_end, bearing_end]}
    granholm: {formula: granholm_1960_crippling, load_case: interior}
    bergfelt_k2_linear: {formula: bergfelt_1979_crippling_linear, load_case: interior}
    bergfelt_k2_root: {formula: bergfelt_1979_crippling_root, load_case: interior}
    bergfelt_k2_yield: {formula: bergfelt_1979_crippling_yield, load_case: interior}
    bergfelt_k2_power: {formula: bergfelt_1979_crippling_power, load_case: interior}
    en1993_interior: {formula: en1993_1_5_2006, load_case: interior}
    en1993_end: {formula: en1993_1_5_2006, load_case: end}
    patchload_interior: {formula: patchload_2026_interior, load_case: interior}
    patchload_interior_elgaaly:
      {formula: patchload_2026_interior, load_case: interior, where: {campaign: elgaaly-1983-interior}}
    patchload_end: {formula: patchload_2026_end, load_case: end}

reliability:
  # target_beta and loads are the basis of AISC 360, of proposals and of reliability.csv.
  target_beta: 2.6   # AISC 360-16 Commentary B3.1: about 2.6 for members, 4.0 for connections
  live_to_dead: 3.0  # AISC 360-16 Commentary B3.1
  live_to_dead_sweep: [0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7]
  target_beta_sweep: [2.0, 2.5, 3.0, 3.5, 4.0, 4.5]
  min_n: 10          # assumption: fewer tests give no factor from tests alone
  resamples: 2000
  seed: 1
  loads:
    dead: {bias: 1.05, cov: 0.10, source: "Assumption: usual in LRFD. Normal"}
    live: {bias: 1.00, cov: 0.25, source: "Assumption: usual in LRFD. Gumbel"}
    factors: {dead: 1.2, live: 1.6, dead_alone: 1.4, source: "AISC 360-16 Commentary B3.1"}
  bases:  # of the other codes; that of EN 1993-1-5 is en1990, below
    csa_s16:
      target_beta: 3.0
      source: "Bartlett, Hong and Zhou (2003)"
      loads:
        dead: {bias: 1.05, cov: 0.10, source: "Bartlett, Hong and Zhou (2003), recalled"}
        live: {bias: 0.90, cov: 0.27, source: "Bartlett, Hong and Zhou (2003), recalled"}
        factors: {dead: 1.25, live: 1.5, dead_alone: 1.4, source: Recalled}
      yield_stress: {bias: 1.11, cov: 0.063, source: "Schmidt and Bartlett (2002), recalled"}
    as4100:
      target_beta: 3.0
      source: "Assumption: as for CSA S16. The code's own was not found"
      loads:
        dead: {bias: 1.05, cov: 0.10, source: "Assumption: as for CSA S16"}
        live: {bias: 0.90, cov: 0.27, source: "Assumption: as for CSA S16"}
        factors: {dead: 1.2, live: 1.5, dead_alone: 1.35, source: Recalled}
      yield_stress: {bias: 1.17, cov: 0.10, source: "Pham, Bridge and Bradford (1986), recalled"}
  scopes:  # each gets its rows in verdicts.csv: see docs/reliability.md
    all: {title: All tests}
    practical:
      title: Practical webs
      where: {web_thickness_mm: {min: 4}, slenderness: {max: 260}}
    rolled:
      title: Rolled beams
      where: {fabrication: [rolled]}
  properties:  # mean over nominal, and COV; the yield stress is that of AISC 360 alone
    yield_stress: {bias: 1.10, cov: 0.07, source: "COV: JCSS model code. Bias: assumption"}
    modulus: {bias: 1.00, cov: 0.03, source: "COV: JCSS model code. Bias: assumption"}
    web_thickness: {bias: 1.00, cov: 0.03, source: Assumption}
    flange_thickness: {bias: 1.00, cov: 0.03, source: Assumption}
    flange_width: {bias: 1.00, cov: 0.01, source: Assumption}
    depth: {bias: 1.00, cov: 0.005, source: Assumption}
  galambos_ravindra: {separation: 0.55, source: "Galambos and Ravindra (1978), recalled"}
  aisi: {coefficient: 1.52, load_cov: 0.21, min_cov: 0.065, source: "AISI S100 K2.1.1; agrees with an independent program, bar min_cov"}
  en1990:
    source: "EN 1990 Annex D, D8.2. The procedure is recalled; its two tables are checked"
    k_characteristic: 1.64
    p_characteristic: 0.95
    k_design: 3.04    # alpha_r times a target of 3.8; target_beta does not apply here
    p_design: 0.999
    alpha_r: 0.8
    yield_stress: {bias: 1.20, cov: 0.05, source: "EN 1993-1-1:2022 Annex E for S355, recalled"}
  practice:  # tests outside these limits draw a warning
    min_web_thickness_mm: 4.0
    max_slenderness: 260
    source: "Thickness: assumption, near the thinnest rolled web. hw/tw: AISC 360-16 F13.2"

southwell:
  window_from: 0.4       # the window starts at this share of the highest usable load
  min_points: 5
  include_yielded: false
  min_load_share: 0.5    # reliable: the readings reach this share of the asymptote,
  max_uncertainty: 0.10  # the 95% interval is within this share of it,
  max_sensitivity: 0.10  # and so is the estimate from every other window tried
  amplification_level: 0.001  # significance level of the test against a straight line

buckling:
  refinement: 1.0  # Ritz cells, relative to the default mesh
  max_panels: 300  # tests beyond this many distinct panels get the interpolated load only

report:
  units: si           # si or us; display only, stored tables stay in kN, mm and MPa
  figure_format: svg  # svg, png or pdf
  max_points: 3000    # plots are thinned beyond this many points; statistics never are

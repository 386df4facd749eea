format: 2
title: Girders with closely spaced stiffeners
citation: >-
  Chacón, R. and Fargier-Gabaldon, L. B. Strength of I-girders with narrow panels subjected to
  concentrated loads, Table A.1. Tests by Chacón, Mirambell and Real (2013), Journal of
  Constructional Steel Research 80, 483–491.
tables:
  table-a.1: {label: Table A.1, key: [Girder], units: "inches, ksi and kips", compare: true}
columns:
  Girder: {field: specimen_id}
  tw: {field: web_thickness_mm, unit: in}
  fyw: {field: web_yield_mpa, unit: ksi}
  fyf: {field: flange_yield_mpa, unit: ksi}
  dw: {field: web_depth_mm, unit: in}
  b: {field: panel_length_mm, unit: in}
  lb: {field: bearing_length_mm, unit: in}
  bf: {field: flange_width_mm, unit: in}
  tf: {field: flange_thickness_mm, unit: in}
  k: {field: fillet_distance_mm, unit: in}
  Ru: {field: failure_load_kn, unit: kips}
laboratories:
  Barcelona: [Chacón]
set:
  programme: Chacón
  load_case: interior
  fabrication: welded
  flange_stress_mpa: 0
assumed: [flange_stress_mpa]
conventions:
  - The table heads its yield stresses "psi". They are ksi, as its own resistances show.
  - b is the stiffener spacing, and dw is read as the clear web depth.
  - The paper's database of 62 girders is not printed; these are the only two tests in it that are.
  - The laboratory is model-labelled, from the first author's affiliation.
assumptions:
  - The flange stresses σi and σo are not given, nor is the span to compute them from. They are taken
    as zero, which gives the largest flange contribution.

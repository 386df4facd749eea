format: 2
title: Finite-element analyses of webs compressed through both flanges
citation: >-
  Witte, J., Sener, K. and Varma, A. A continuation on the influence of loaded width on web
  compression buckling, Table 2. Section dimensions from the AISC shapes database.
tables:
  table-2: {label: Table 2, key: [Analysis], units: "inches, degrees and kips"}
  sections: {label: AISC shapes database, key: [Section], units: inches}
join:
  sections: Section
columns:
  Analysis: {field: specimen_id}
  Section: {field: section}
  w: {field: bearing_length_mm, unit: in}
  theta: {field: load_angle_deg, unit: deg}
  Ultimate Strength: {field: failure_load_kn, unit: kips}
  Elastic Buckling Load: {field: elastic_buckling_load_kn, unit: kips}
  d: {field: depth_mm, unit: in}
  tw: {field: web_thickness_mm, unit: in}
  bf: {field: flange_width_mm, unit: in}
  tf: {field: flange_thickness_mm, unit: in}
  k: {field: fillet_distance_mm, unit: in}
laboratories:
  Purdue: [Witte]
set:
  programme: Witte
  evidence: simulation
  load_case: opposite
  fabrication: rolled
  restraint: held
  bearing_rotation: fixed
  web_yield_mpa: 55 ksi
  flange_yield_mpa: 55 ksi
  web_ultimate_mpa: 75 ksi
  modulus_mpa: 29000 ksi
conventions:
  - These are simulations, not tests. The models have solid elements, rigid loading plates that cannot
    rotate, twist or sway, a length of ten loaded widths, and an imperfection of 0.13 tw in the first mode.
assumptions:
  - The paper names its sections but does not print them. The tabulated dimensions give its h/tw
    values to within 0.5%.

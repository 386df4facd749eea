format: 2
role: check
title: Simulations of the stiffened tests
citation: Simulated by patchload 2.0.0 with CalculiX 2.23.
tables:
  specimens:
    label: Simulations
    key:
    - specimen_id
  runs:
    label: How each run ended
    key:
    - specimen_id
columns:
  specimen_id:
    field: specimen_id
  simulates:
    field: simulates
  load_case:
    field: load_case
  fabrication:
    field: fabrication
  depth_mm:
    field: depth_mm
    unit: mm
  web_depth_mm:
    field: web_depth_mm
    unit: mm
  flat_web_depth_mm:
    field: flat_web_depth_mm
    unit: mm
  web_thickness_mm:
    field: web_thickness_mm
    unit: mm
  flange_width_mm:
    field: flange_width_mm
    unit: mm
  flange_thickness_mm:
    field: flange_thickness_mm
    unit: mm
  fillet_distance_mm:
    field: fillet_distance_mm
    unit: mm
  bearing_length_mm:
    field: bearing_length_mm
    unit: mm
  panel_length_mm:
    field: panel_length_mm
    unit: mm
  span_mm:
    field: span_mm
    unit: mm
  lever_arm_mm:
    field: lever_arm_mm
    unit: mm
  load_angle_deg:
    field: load_angle_deg
    unit: deg
  web_yield_mpa:
    field: web_yield_mpa
    unit: MPa
  flange_yield_mpa:
    field: flange_yield_mpa
    unit: MPa
  web_eccentricity_mm:
    field: web_eccentricity_mm
    unit: mm
  stiffener_position_mm:
    field: stiffener_position_mm
    unit: mm
  stiffener_width_mm:
    field: stiffener_width_mm
    unit: mm
  stiffener_thickness_mm:
    field: stiffener_thickness_mm
    unit: mm
  failure_load_kn:
    field: failure_load_kn
    unit: kN
  failure_mode:
    field: failure_mode
set:
  evidence: simulation
  laboratory: patchload finite-element model
fill_sections: false
conventions:
- 'Made by: python tools/simulate_archive.py'
- 'Solver: CalculiX 2.23, with C3D20R elements, large displacements and plasticity.'
- "Imperfection: a bow of the row's own web_eccentricity_mm, or else hw/200. There
  are no welds or residual stresses."
- "Steel: a yield plateau and then hardening, by Yun and Gardner's quad-linear curve.
  E is 205,000 MPa where it is blank."
- 'Mesh: elements 0.55 √(tw hw) long at the edge of the bearing, with two layers through
  the web and the loaded flange where the web folds.'
- The load is the highest before a fall of 0.3%, or else the highest up to the 
  deformation limit. The column failure_mode says which.
- The columns web_eccentricity_mm and bearing_rotation hold what was simulated.

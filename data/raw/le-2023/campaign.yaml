format: 2
role: check
title: Unstiffened girders under patch loads, compiled by Le
citation: >-
  Le, Dai-Nhan (2023). GirderPatchLoad 1.2.0, a Python package: its table of 328 tests on
  unstiffened girders, compiled from the literature.
licence: MIT, as the package's description states
tables:
  unstiffened: {label: Table of unstiffened girders, key: [specimen_id], units: "mm, MPa and kN"}
columns:
  specimen_id: {field: specimen_id}
  tw [mm]: {field: web_thickness_mm}
  a [mm]: {field: panel_length_mm}
  hw [mm]: {field: web_depth_mm}
  fyw [MPa]: {field: web_yield_mpa}
  tf [mm]: {field: flange_thickness_mm}
  bf [mm]: {field: flange_width_mm}
  fyf [MPa]: {field: flange_yield_mpa}
  ss [mm]: {field: bearing_length_mm}
  Pu [kN]: {field: failure_load_kn}
set:
  programme: Le's compilation
  load_case: interior
  fabrication: welded
assumed: [load_case, fabrication]
assumed_equal: {span_mm: panel_length_mm}
odd_groups:
  unexplained-scatter:
    first: U6
    last: U34
    reason: >-
      Nearly equal girders have very different loads (544 kN for U25, 204 kN for U28), so something
      that the table does not record varied between them, probably the bending moment.
  whole-panel-load:
    first: U257
    last: U265
    reason: The load covers the whole panel, so it is a distributed load and not a patch.
conventions:
  - The table is second-hand. It names no laboratories, papers or specimens, and gives no spans or
    moments, so its tests cannot be grouped by programme or traced to their reports.
  - The numbers are as published. The ids are the table's row numbers, and the units are inferred
    from the rows that Elgaaly (1983) also prints.
  - '"Unstiffened" means without longitudinal stiffeners; a is read as the panel length.'
assumptions:
  - Every girder is taken as welded, and loaded on one flange away from its ends.
  - The span is taken as the panel length, with the load at mid-span. This sets the coexisting moment,
    which is too low wherever the panel was part of a longer girder.

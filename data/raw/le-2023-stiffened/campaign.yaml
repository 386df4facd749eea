format: 2
role: check
title: Girders with a longitudinal stiffener under patch loads, compiled by Le
citation: >-
  Le, Dai-Nhan (2023). GirderPatchLoad 1.2.0, a Python package: its table of 170 tests on
  longitudinally stiffened girders, compiled from the literature.
licence: MIT, as the package's description states
tables:
  stiffened: {label: Table of stiffened girders, key: [specimen_id], units: "mm, MPa and kN"}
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
  b1 [mm]: {field: stiffener_position_mm}
  tst [mm]: {field: stiffener_thickness_mm}
  bst [mm]: {field: stiffener_width_mm}
  Pu [kN]: {field: failure_load_kn}
set:
  programme: Le's compilation
  load_case: interior
  fabrication: welded
assumed: [load_case, fabrication]
assumed_equal: {span_mm: panel_length_mm}
conventions:
  - The table is second-hand. It names no laboratories, papers or specimens, and gives no spans, moments
    or shapes of stiffener.
  - The numbers are as published. The ids are the table's row numbers, and the units are inferred.
  - tst is read as the stiffener's thickness and bst as its width, as their sizes show. The package's
    description has them the other way round.
  - A girder with the plates of an unstiffened one is another test, and not a repeat.
assumptions:
  - Every girder is taken as welded, and loaded on one flange away from its ends.
  - The span is taken as the panel length, with the load at mid-span. This sets the coexisting moment,
    which is too low wherever the panel was part of a longer girder.
  - b1 is taken as the clear distance from the loaded flange, though it may run to the stiffener's centre.
  - Every stiffener is taken as a flat on one side of the web. That is least likely for S12–S35, whose
    stiffeners are 2 mm thick and 80 or 90 mm wide, and may have been folded sections.

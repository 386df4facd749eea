format: 2
title: Rolled universal beams under end and central loads
citation: >-
  Germanou, F. (1979). Web strength of rolled steel beams. PhD thesis, University of Aston in
  Birmingham.
adapter: germanou
tables:
  table-1.1: {label: Table 1.1, key: [case], compare: true}
  table-1.2: {label: Table 1.2, compare: true}
  table-2.2: {label: Table 2.2, key: [series, test], references: [series, test, material]}
  table-2.3:
    label: Table 2.3
    key: [material, type, property]
    units: fy and fult in N/mm², E in kN/mm²
    compare: true
  table-2.4:
    label: Table 2.4
    key: [plate]
    references: [beams]
    units: tp in mm, fy and fult in N/mm², E in kN/mm²
  table-2.5: {label: Table 2.5, key: [beam], units: mm}
  table-3.1:
    label: Table 3.1
    key: [series, test]
    references: [series, test]
    units: span in m, other lengths in mm, loads in kN
  table-4.1: &loads
    label: Table 4.1
    key: [series, test]
    references: [series, test]
    units: span in m, other lengths in mm, loads in kN
    compare: true
  table-4.2: {<<: *loads, label: Table 4.2}
  table-4.3: {<<: *loads, label: Table 4.3}
  table-4.4: {<<: *loads, label: Table 4.4, units: ratios}
  table-4.5: {<<: *loads, label: Table 4.5}
  table-5.1: {label: Table 5.1, key: [aspect ratio], compare: true}
  table-6.1: {<<: *loads, label: Table 6.1}
  table-7.1: {<<: *loads, label: Table 7.1}
  table-ad.1: {<<: *loads, label: Table Ad.1}
  table-a.1:
    label: Table A.1
    key: [test, kind, gauge]
    units: loads in kN, strains in microstrain, deflections in 0.01 mm; Y marks a yielded reading
  sections: {label: "Depths between fillets, from d/la in Table 6.1", key: [size], units: mm}
  gauges: {label: "Gauge roles, model-labelled from section 2.3.2 and the readings"}
  supports: {label: "Support conditions, model-labelled from sections 2.1 and 2.4", key: [series]}
laboratories:
  Aston: [Germanou]
constants:
  span_mm: 1000
  stiff_bearing_mm: 12.7
  overhangs_mm: 150
conventions:
  - Printed loads are the jack's. Series I–V failed at a support of a 1.0 m span, where the force is
    P/2, or P(1 − l/1000) in series V. That force is the failure load; the jack's is kept beside it.
  - Beam 11a is listed in series I and II, and 4b in III, IV and V. Each counts once, and retests are
    not specimens. Eight tests by others in Tables 6.1 and 7.1 have no dimensions, and are kept as
    printed values only.
  - The support conditions are model-labelled. A frame at each end of every beam kept its top flange
    from moving sideways (section 2.4.1), so the end tests are recorded as held. No central test was
    braced at the load, where only friction restrained the flange (section 2.4.2), so their restraint
    is left blank.
  - The end bearings of series I, III, IV and V are recorded as fixed. She calls only the plates of
    series IV fixed, but beam 4b belongs to series III, IV and V, so the 12.7 mm block of the other
    series is the same kind of support. In series II a loose plate lies centrally on that block and may
    have tilted, so its rotation is unknown.
  - The web yield and ultimate stresses are her web means, half web coupons and half root coupon. The
    modulus is the mean of the large coupons; materials T10 and T13 have none.
  - The figures of the gauge positions are missing. For end tests the text gives them. For central
    tests the last deflection gauge is inferred to be vertical and the others lateral.
assumptions:
  - The depth between fillets was not measured. It is the nominal one, and k = (D − d)/2 with the
    measured D.
  - In series II and VIII a 12.7 mm block loads the middle of a plate. The stiff bearing is the block
    spread at 45° through the plate, up to the plate's length. In series I the block is at the plate's
    end and the plate made no difference, so the bearing is the block alone.
  - Coupon 3 is taken as the root of the small coupons, as it is of the large ones.

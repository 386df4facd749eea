format: 2
title: Interior patch loads on girders and beams, compiled by Elgaaly
citation: >-
  Elgaaly, M. (1983). Web design under compressive edge loads. AISC Engineering Journal 20(4),
  153–171, Appendix 1. Tests by Roberts; Skaloud and Novak; Bergfelt and Hovik; Drdacky and Novotny;
  Bagchi and Rockey; Elgaaly; Bergfelt; and Lyse and Godfrey.
adapter: elgaaly_interior
tables:
  appendix-1:
    label: Appendix 1
    key: [test]
    references: [programme]
    units: tw in inches, Fyw in ksi; the rest are ratios
    compare: true
  table-k2: {label: Table of k2 variants, units: Fyw in ksi, compare: true}
  table-eq-13-14: {label: Table of Eqs. 13 and 14, units: kips and inches, compare: true}
  table-stocky: {label: Table of two stocky girders, units: tw in inches, compare: true}
  flange-yields:
    label: Flange yield stresses, second-hand from Le (2023); the match is model-labelled
    key: [test]
    units: MPa
laboratories:
  Cardiff: [Roberts, Bagchi & Rockey, Elgaaly]
  Chalmers: [Bergfelt, Bergfelt & Hovik]
  Prague: [Novak, Drdacky & Novotny]
  Lehigh: [Lyse & Godfrey]
constants:
  weld_in: 0.3125
  rolled_k_over_tf: 1.25
  rolled_mid_depth_thickness_in: 0.360
conventions:
  - The failure load is not printed. It is P = K tw² √(E Fyw tf/tw) with E = 29,000 ksi, which the
    three stress columns confirm. K has two digits, so a load carries up to 1% of rounding.
  - For the welded girders d is the clear web depth, b the panel length and c the bearing length.
  - The stress columns are checked with b/d as printed, because he computed them from it. That holds
    for tests 10–26 too, whose b/d is corrected.
  - Tests 120–122 are 22-inch rolled beams with no stiffeners. Their d is the overall depth, from
    d/tw and the mid-depth thickness of 0.360 in. (Appendix 2, tests 67–69). Their tw is the
    thickness near the flange.
  - The laboratories are model-labelled, from Elgaaly's references. Bergfelt's reports are from Chalmers,
    and the Czech papers from Prague. He names Rockey, Elgaaly, Bagchi and Roberts as one British group,
    whose reports are from Cardiff; where his own five tests were run is not stated. Lehigh is recalled.
  - The paper does not say whether the bearings could rotate, or whether the girders were braced.
assumptions:
  - Elgaaly prints no flange yield stress. For 96 tests it is second-hand, from the row of Le (2023)
    that has the same plates and web steel (hw within 2%, bf 3%, fyw 4%, tw 6%, tf 7%). Where several
    rows match, the one with the nearest dimensions is used. The failure load plays no part in the match.
    For the other tests the flange yield stress is taken as the web's.
  - For the welded girders k = tf + 5/16 in., and for the rolled beams k = 1.25 tf. These values
    reproduce the ft/Fyw column; they are not measurements.
  - The span is taken as the panel length, with the load at mid-span. This sets the coexisting moment.

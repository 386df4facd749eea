format: 2
title: End reactions on rolled beams, compiled by Elgaaly
citation: >-
  Elgaaly, M. (1983). Web design under compressive edge loads. AISC Engineering Journal 20(4),
  153–171, Appendix 2. Tests by Ketchum and Draffin (1932) and by Lyse and Godfrey (1935).
adapter: elgaaly_end
tables:
  appendix-2:
    label: Appendix 2
    key: [test]
    units: thicknesses in inches, Fyw in ksi; the rest are ratios
    compare: true
  sections:
    label: Catalogue shapes that match Ketchum and Draffin's beams, model-labelled
    key: [depth]
    units: inches
laboratories:
  Illinois: [Ketchum & Draffin]
  Lehigh: [Lyse & Godfrey]
constants:
  rolled_k_over_tf: 1.25
conventions:
  - The failure load is not printed. It is P = K tw2² √(E Fyw tf/tw2) with E = 29,000 ksi, where tw2
    is the thickness near the flange. The archive's web thickness is tw2.
  - d is d/tw1 times the mid-depth thickness tw1. It is the overall depth, since it comes to the
    6, 10, 12 and 22 inches that the text gives.
  - The flange width and the span are not printed.
  - The laboratories are model-labelled. Illinois published Ketchum and Draffin's bulletin. Lehigh is
    recalled for Lyse and Godfrey, as Elgaaly does not name it.
  - The restraint is unknown. Neither Elgaaly nor Germanou says whether these beams were held against
    twist and sway at the bearing, and the original reports were not seen.
  - Neither of them says whether the bearing blocks could rotate, so that is unknown too.
assumptions:
  - k = 1.25 tf, which reproduces the ft/Fyw column; it is not a measurement.
  - Ketchum and Draffin's flange widths are those of M6x4.4, M10x9 and M12x11.8 in the AISC shapes
    database, whose depths and flange thicknesses agree exactly with their beams'. The match is
    model-labelled.
  - The flange yield stress is taken as the web's.
  - Every bearing is taken as flush with the end. Eight of Ketchum and Draffin's beams overhung it by
    0.75 to 3.25 in., but the paper does not say which.

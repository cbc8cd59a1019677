# A little of everything, in a few minutes.

convergence:
  square:
    bdm-k0: [10, 20, 30]
    th-p0: [2, 3, 5, 9]
    th-p0-sym: [3, 5]
  cube:
    cr: [2, 4]

expected_failures:
  cube: [mini-p1]

benchmark:
  divisions: 4
  schemes: [cr, mini-p1-sym, mini-p1]

work_precision:
  cr: [2, 6]

problems:
  through-flow: {case: config/problems/through-flow.yaml, schemes: [bdm-k0], levels: [4, 8], gallery: true}

channels:
  single-membrane: config/cases/single-membrane.yaml
  spacer-slow: config/cases/spacer-slow.yaml

spacers:
  zigzag-row: config/spacers/zigzag-row.yaml

vessels:
  seawater: config/vessels/seawater.yaml
  with-row: {case: config/vessels/design.yaml, spacer: zigzag-row, set: {operation.flow_rate: 5.4 m^3/h}}

sweeps:
  velocity:
    case: config/cases/single-membrane.yaml
    vary:
      operation.mean_velocity: [0.05, 0.1, 0.2]

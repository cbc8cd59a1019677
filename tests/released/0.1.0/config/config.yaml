# The whole paper. README.md in this folder describes every key.

convergence:
  square:
    bdm-k0: &bdm [10, 20, 30, 40, 50, 60]
    bdm-k1: *bdm
    bdm-k2: [10, 20, 29, 39, 49, 60]
    cr-divfree: &paper [2, 3, 5, 9, 17, 33]
    cr: *paper
    th-p0: *paper
    th-p0-skew: *paper
    th-p0-incomplete: *paper
    th-p0-sym: *paper
    th-p1: *paper
    th-p1-skew: *paper
    th-p1-incomplete: *paper
    th-p1-sym: *paper
    # The paper has no tables for these.
    bdm-k0-exact: &extra [5, 9, 17, 33]
    bdm-k1-exact: *extra
    bdm-k2-exact: *extra
    th-nitsche: *extra
    mini-p0: *extra
    mini-p0-sym: *extra
    mini-p1: [5]
    mini-p1-sym: *extra
    p2b-p0: *extra
    p2b-p0-sym: *extra
    p2b-p1: *extra
    p2b-p1-sym: *extra
  cube:
    bdm-k0: &cube [1, 4, 8, 16, 20]
    bdm-k1: *cube
    cr-divfree: *cube

# Unstabilised, these have more constraints on the membrane than velocity unknowns there.
expected_failures:
  square: [mini-p1]
  cube: [mini-p1, mini-p0, th-p1]

benchmark:
  divisions: 16
  repeats: 1
  schemes:
    - bdm-k0
    - cr-divfree
    - cr
    - th-p0-sym
    - th-p1-sym
    - th-p0
    - th-p1
    - mini-p0-sym
    - mini-p1-sym
    - mini-p0
    - mini-p1

channels:
  single-membrane: config/cases/single-membrane.yaml
  double-membrane: config/cases/double-membrane.yaml
  spacer-slow: config/cases/spacer-slow.yaml
  spacer-fast: config/cases/spacer-fast.yaml
  leaky-membrane: config/cases/leaky-membrane.yaml
  # Without osmosis the suction is uniform, and Berman's solution exact.
  uniform-suction: {case: config/cases/double-membrane.yaml, set: {fluid.osmotic_coefficient: 0}}
  # The paper's own discretisation: a P1 multiplier and unstabilised P2 salt, on a fixed mesh.
  single-membrane-bdm-k1:
    case: config/cases/single-membrane.yaml
    set: &as-published
      numerics: {scheme: bdm-k1, salt_degree: 2, salt_stabilisation: false, fixed_level: 2}
  double-membrane-bdm-k1: {case: config/cases/double-membrane.yaml, set: *as-published}
  spacer-slow-bdm-k1: {case: config/cases/spacer-slow.yaml, set: *as-published}
  spacer-fast-bdm-k1: {case: config/cases/spacer-fast.yaml, set: *as-published}

sweeps:
  layouts:
    default: false
    case: config/cases/spacer-row.yaml
    vary:
      geometry.spacers.layout: [cavity, zigzag, submerged]
      operation.mean_velocity: [0.025, 0.05, 0.08, 0.125]

resources:
  large_unknowns: 400000
  large_ranks: 2

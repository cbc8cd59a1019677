# The whole paper. README.md in this folder describes every key.

# With the upwind flux at the inlet too, which the paper's schemes lack at a small viscosity.
schemes:
  bdm-k0-inflow: {base: bdm-k0-exact, upwind_inflow: true}
  bdm-k1-inflow: {base: bdm-k1-exact, upwind_inflow: true}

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
    bdm-k0-projected: *extra
    bdm-k1-projected: *extra
    bdm-k2-projected: *extra
    th-nitsche: *extra
    mini-p0: *extra
    mini-p0-sym: *extra
    mini-p1: [5]
    mini-p1-sym: *extra
    p2b-p0: *extra
    p2b-p0-sym: *extra
    p2b-p1: *extra
    p2b-p1-sym: *extra
    rt-k1: *extra
    rt-k2: *extra
    sv: *extra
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

# Outside the default: the target work-precision.
work_precision:
  bdm-k0: &linear [4, 8, 12, 16]
  bdm-k0-projected: *linear
  bdm-k1: &quadratic [2, 4, 7, 10]
  bdm-k1-projected: *quadratic
  bdm-k2: &cubic [2, 4, 5]
  bdm-k2-projected: *cubic
  cr: *linear
  th-p0-sym: [2, 4, 8, 14]
  mini-p1-sym: *linear
  rt-k1: [2, 4, 7]
  rt-k2: [2, 4, 5]
  sv: [2, 4, 5]

# Outside the default: the target gallery.
problems:
  kovasznay:
    <<: &gallery
      gallery: true
      default: false
      schemes: [bdm-k1-exact, rt-k2, sv, th-p1-sym]
      levels: [4, 8, 16, 32]
    case: config/problems/kovasznay.yaml
    levels: [4, 8, 16, 32, 64]
  ethier-steinman:
    <<: *gallery
    case: config/problems/ethier-steinman.yaml
    schemes: [bdm-k1-exact, rt-k1, sv, th-p1-sym]
    levels: [2, 4, 6, 8]
  salt-layer: {<<: *gallery, case: config/problems/salt-layer.yaml}
  no-flow: {<<: *gallery, case: config/problems/no-flow.yaml}
  corner: {<<: *gallery, case: config/problems/corner.yaml, levels: [2, 4, 8, 16, 32]}
  adaptive-corner:
    <<: *gallery
    case: config/problems/corner.yaml
    set:
      about: >-
        The same corner, on meshes that are refined where the estimated error is largest. That should
        bring back the order of the elements, in the number of unknowns.
    schemes: [bdm-k1, th-p1-sym]
    levels: [1]
    adapt: 16
  lid-driven-100: &lid
    <<: *gallery
    case: config/problems/lid-driven-cavity.yaml
    schemes: [bdm-k1, th-p1-sym]
    levels: [8, 16, 32]
  lid-driven-1000:
    <<: *lid
    set:
      parameters.Re: 1000
      outputs.least_u.reference: -0.388570
      outputs.greatest_v.reference: 0.376945
      outputs.least_v.reference: -0.527077
    levels: [16, 32, 64]
  heated-1e4: &heated
    <<: *gallery
    case: config/problems/heated-cavity.yaml
    schemes: [bdm-k2]
    levels: [4, 8, 16]
  heated-1e6:
    <<: *heated
    set:
      parameters.Ra: 1.0e+6
      outputs.nusselt.reference: 8.82513
      outputs.mean_nusselt.reference: 8.82513
      outputs.greatest_u.reference: 64.837
    levels: [12, 24, 48]
  double-diffusion: {<<: *heated, case: config/problems/double-diffusion.yaml, levels: [8, 16, 32]}
  heated-from-below: {<<: *heated, case: config/problems/heated-from-below.yaml}
  mantle-convection: {<<: *heated, case: config/problems/mantle-convection.yaml}
  cylinder:
    <<: *gallery
    case: config/problems/cylinder.yaml
    schemes: [bdm-k2, th-p1-sym]
    levels: [1, 2, 4]
  porous-layer:
    <<: *gallery
    case: config/problems/porous-layer.yaml
    schemes: [bdm-k1, th-p1-sym]
    levels: [2, 4, 8, 16]
  paper-channel:
    <<: *gallery
    case: config/problems/paper-channel.yaml
    schemes: [bdm-k1]
    set: {scheme.supg: true}
    levels: [1, 2, 4, 8]
    against: 16

channels:
  single-membrane: config/cases/single-membrane.yaml
  double-membrane: config/cases/double-membrane.yaml
  spacer-slow: config/cases/spacer-slow.yaml
  spacer-fast: config/cases/spacer-fast.yaml
  leaky-membrane: config/cases/leaky-membrane.yaml
  # Real water, and 3D.
  sea-leaf: config/cases/sea-leaf.yaml
  sea-vessel: config/cases/sea-vessel.yaml
  brine: config/cases/brine.yaml
  narrow-low-pressure: config/cases/narrow-low-pressure.yaml
  duct: config/cases/duct.yaml
  # Without osmosis and friction the suction is uniform, and Berman's solution exact.
  uniform-suction:
    case: config/cases/double-membrane.yaml
    set: {fluid.osmotic_coefficient: 0, operation.local_pressure: false}
  # The paper's own discretisation: a P1 multiplier and unstabilised P2 salt, on a fixed mesh.
  single-membrane-bdm-k1:
    case: config/cases/single-membrane.yaml
    set: &as-published
      numerics:
        scheme: bdm-k1
        salt_degree: 2
        salt_stabilisation: false
        fixed_level: 2
        stability: false
  double-membrane-bdm-k1: {case: config/cases/double-membrane.yaml, set: *as-published}
  spacer-slow-bdm-k1: {case: config/cases/spacer-slow.yaml, set: *as-published}
  spacer-fast-bdm-k1: {case: config/cases/spacer-fast.yaml, set: *as-published}

spacers:
  zigzag-row: config/spacers/zigzag-row.yaml
  # Outside the default: the targets nets and design. The velocities span those in design.yaml.
  diamond: &net
    case: config/spacers/diamond.yaml
    default: false
    set: &as-run
      operation.superficial_velocity: [0.08, 0.16]
      numerics.tolerance: 0.1
      numerics.max_unknowns: 500000
  diamond-60: {<<: *net, set: {<<: *as-run, spacer.angle: 60}}
  diamond-dense: {<<: *net, set: {<<: *as-run, spacer.spacing: 2 mm}}

vessels:
  seawater: config/vessels/seawater.yaml
  datasheet: config/vessels/datasheet.yaml
  plant: config/vessels/plant.yaml
  measured: config/vessels/measured.yaml
  with-diamond: {case: config/vessels/design.yaml, spacer: diamond}
  with-diamond-60: {case: config/vessels/design.yaml, spacer: diamond-60}
  with-diamond-dense: {case: config/vessels/design.yaml, spacer: diamond-dense}

sweeps:
  # What the paper argues for and does not show: errors at low viscosity, and under a gradient force.
  viscosity:
    <<: &robustness
      case: config/problems/through-flow.yaml
      schemes: [bdm-k1, bdm-k1-exact, bdm-k0-inflow, bdm-k1-inflow, rt-k1, rt-k2, sv, th-p1-sym, cr]
      levels: [16]
      allow_failures: true
    vary:
      viscosity: [1, 1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4]
  gradient-force:
    <<: *robustness
    vary:
      parameters.force: [1, 1.0e+1, 1.0e+2, 1.0e+3, 1.0e+4]
  layouts:
    default: false
    case: config/cases/spacer-row.yaml
    vary:
      geometry.spacers.layout: [cavity, zigzag, submerged]
      operation.mean_velocity: [0.025, 0.05, 0.08, 0.125]

resources:
  large_unknowns: 400000
  large_ranks: 2

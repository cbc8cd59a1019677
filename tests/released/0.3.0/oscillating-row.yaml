spacer: {kind: submerged, thickness: 1 mm, spacing: 4 mm, diameter: 0.5 mm}
fluid: {density: 1000, viscosity: 1.0e-3, diffusivity: 5.0e-8}
operation: {superficial_velocity: [0.2, 0.06, 0.12]}
numerics: {tolerance: 0.3, max_unknowns: 7000, unsteady: auto, seed: 1}

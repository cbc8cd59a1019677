# The cases of channels.csv. They are kept here since users edit those in config/cases.
single-membrane:
  geometry: &empty {length: 15 mm, height: 0.70 mm}
  operation: &fast {mean_velocity: 0.129, concentration: 600, pressure: 40.53 bar}
double-membrane:
  geometry: {<<: *empty, membranes: both}
  operation: *fast
spacer-slow:
  geometry: &spacer {<<: *empty, spacers: [{x: 7.5 mm, diameter: 0.36 mm}]}
  operation: {<<: *fast, mean_velocity: 0.05}
spacer-fast:
  geometry: *spacer
  operation: *fast
leaky-membrane:
  geometry: *empty
  membrane: {salt_permeability: 5e-8}
  operation: *fast

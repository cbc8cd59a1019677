# The cases of the tables beside this file. They are kept here since users edit those in config/cases.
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
duct:
  geometry: {<<: *empty, width: 3 mm, side_walls: true}
  operation: *fast
sea-leaf:
  geometry: {length: 1 m, height: 28 mil, membranes: both}
  fluid: {solute: NaCl}
  membrane: {water_permeability: 1.2 LMH/bar, salt_permeability: 0.06 LMH}
  operation: {mean_velocity: 0.1, concentration: 32 g/L, pressure: 55 bar}
sea-vessel:
  geometry: {length: 7 m, height: 28 mil, membranes: both}
  fluid: {solute: NaCl}
  membrane: {water_permeability: 1.2 LMH/bar, salt_permeability: 0.06 LMH}
  operation: {mean_velocity: 0.15, concentration: 35 g/L, pressure: 65 bar}
brine:
  geometry: {length: 100 mm, height: 0.8 mm, membranes: both}
  fluid: {solute: NaCl}
  membrane: {water_permeability: 0.8 LMH/bar, salt_permeability: 0.1 LMH}
  operation: {mean_velocity: 0.1, concentration: 100 g/L, pressure: 120 bar}
narrow-low-pressure:
  geometry: {length: 2 m, height: 0.3 mm, membranes: both}
  fluid: {solute: NaCl}
  membrane: {water_permeability: 8 LMH/bar, salt_permeability: 1 LMH}
  operation: {mean_velocity: 0.3, concentration: 1 g/L, pressure: 3 bar}

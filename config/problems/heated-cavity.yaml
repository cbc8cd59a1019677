about: >-
  A square box with one hot side and one cold, in which θ is the temperature and buoyancy drives the flow.
  The references are from Hortmann, Perić and Scheuerer (1990).
parameters: {Ra: 1e4, Pr: 0.71}
viscosity: Pr
force: [0, Ra*Pr*theta]
boundaries:
  left: {u: [0, 0], theta: 1}
  right: {u: [0, 0], theta: 0}
  bottom: wall
  top: wall
outputs:
  nusselt: {integral: -diff(theta, x), over: left, reference: 2.24475}
  greatest_u: {maximum: u_x, along: [[0.5, 0], [0.5, 1]], reference: 16.180}

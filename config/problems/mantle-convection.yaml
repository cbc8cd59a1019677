about: >-
  A square that is heated from below, with no inertia and with all four sides free of shear. The state of rest is
  unstable, and the solve follows the growing disturbance to a roll. The references are from case 1a of
  Blankenbach et al. (1989), whose root mean square speed is 42.864947.
parameters: {Ra: 1e4}
density: 0
force: [0, Ra*theta]
boundaries:
  left: slip
  right: slip
  bottom: {u: slip, theta: 1}
  top: {u: slip, theta: 0}
outputs:
  nusselt: {flux: theta, over: top, reference: 4.884409}
  mean_square_speed: {integral: "dot(u, u)", reference: 42.864947^2}

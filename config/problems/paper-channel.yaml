about: >-
  The paper's channel with one membrane, in SI units. It has no exact solution, so its errors are measured
  against a finer mesh. The concentration layer starts from nothing at the inlet and stays thin, so the cells
  are smallest there and along the membrane. Where the inlet meets the membrane, the velocity jumps from zero
  to the permeate's, so the errors of u, p and λ level off once that corner is all that is left of them.
  The references come from an independent solver of high degree.
mesh: paper-channel.msh
parameters: {L: 0.015, H: 0.0007, U: 0.129, A: 1.189e-11, dP: 4053000, kappa: 4955.144}
density: 1027.2
viscosity: 0.00089
diffusivity: 1.5e-9
membrane_law: A*(dP - kappa*theta)
boundaries:
  inlet: {u: [6*U*y*(H - y)/H^2, 0], theta: 600}
outputs:
  permeate_velocity: {integral: -u_y/L, over: membrane, reference: 7.031e-6}
  outlet_wall_theta: {value: theta, at: [L, 0], reference: 717.8}
  inlet_pressure: {integral: p/H, over: inlet, reference: 42.10}

about: >-
  A closed square of air with a hot floor and a cold lid, in which θ is the temperature. The air could stay at rest, but
  above a Rayleigh number of about 2,585 that state is unstable. The solve follows the growing disturbance to a roll.
  The reference was computed for this project with NGSolve, at degree 4.
parameters: {Ra: 1e4, Pr: 0.71}
viscosity: Pr
force: [0, Ra*Pr*theta]
boundaries:
  bottom: {u: [0, 0], theta: 1}
  top: {u: [0, 0], theta: 0}
outputs:
  nusselt: {flux: theta, over: top, reference: 2.15808}

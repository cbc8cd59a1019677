about: >-
  A square box in which heat T and salt θ both enter on the left and leave on the right. Warm fluid
  rises and salty fluid sinks, and the salt diffuses at half the rate of the heat. The Nusselt and
  Sherwood numbers are the heat and the salt that cross the box, over what diffusion alone would
  carry. The references were computed with NGSolve, at degree 4.
parameters: {Ra: 1e5, Pr: 0.71, Le: 2}
viscosity: Pr
diffusivity: 1/Le
scalars:
  T: {diffusivity: 1}
force: [0, Ra*Pr*(T - theta/2)]
boundaries:
  left: {T: 1, theta: 1}
  right: {T: 0, theta: 0}
outputs:
  nusselt: {flux: T, over: right, reference: 3.9588}
  sherwood: {flux: theta, over: right, factor: Le, reference: 5.2361}

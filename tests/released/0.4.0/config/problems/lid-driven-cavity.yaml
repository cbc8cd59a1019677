about: >-
  A square box whose lid slides. There is no exact solution. The references are the extrema along the two
  centre lines, from Botella and Peyret, Comput. Fluids 27 (1998) 421.
parameters: {Re: 100}
viscosity: 1/Re
boundaries:
  top: {u: [1, 0]}
outputs:
  least_u: {minimum: u_x, along: [[0.5, 0], [0.5, 1]], reference: -0.214042}
  greatest_v: {maximum: u_y, along: [[0, 0.5], [1, 0.5]], reference: 0.179573}
  least_v: {minimum: u_y, along: [[0, 0.5], [1, 0.5]], reference: -0.253803}

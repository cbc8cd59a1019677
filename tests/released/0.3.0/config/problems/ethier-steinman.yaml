about: >-
  The flow of Ethier and Steinman (1994), held at its first instant. All its components vary along all
  three axes, and the pressure balances its convection. The fields are smooth, so each scheme should show
  the order of its elements.
domain: [[-1, 1], [-1, 1], [-1, 1]]
parameters: {a: pi/4, d: pi/2}
definitions:
  u1: -a*(exp(a*x)*sin(a*y + d*z) + exp(a*z)*cos(a*x + d*y))
  u2: -a*(exp(a*y)*sin(a*z + d*x) + exp(a*x)*cos(a*y + d*z))
  u3: -a*(exp(a*z)*sin(a*x + d*y) + exp(a*y)*cos(a*z + d*x))
u: [u1, u2, u3]
p: -(u1^2 + u2^2 + u3^2)/2
theta: exp(-x*y*z)

about: >-
  A pressure difference pushes fluid through a channel whose lower half is a porous layer, with the
  permeability K. The velocity is a sum of exponentials in the layer and a parabola above it, and
  the two meet with the same value and slope. The references are that closed form.
mesh: two-layers.msh
parameters:
  K: 0.01
  # The closed form is u = K(1 − cosh(ay)) + B sinh(ay) below y = 1/2, and (1 − y²)/2 + C(1 − y) above.
  a: 1/sqrt(K)
  B: (1/8 - K*(1 - cosh(a/2)) + K*a*sinh(a/2)/2)/(sinh(a/2) + a*cosh(a/2)/2)
  C: K*a*sinh(a/2) - B*a*cosh(a/2) - 1/2
regions:
  porous: {force: -mu/K*u}
boundaries:
  left: {p: 1}
  right: {p: 0}
outputs:
  through_layer: {integral: u_x, over: porous, reference: K*(1/2 - sinh(a/2)/a) + B*(cosh(a/2) - 1)/a}
  above_layer: {integral: u_x, over: free, reference: 5/48 + C/8}
  slip: {integral: u_x, over: interface, reference: 3/8 + C/2}

about: >-
  Stokes flow round the inner corner of an L-shaped domain, after Verfürth (1996). At a distance r from
  the corner the velocity grows like r^0.544, and the salt like r^(2/3). On uniform meshes those powers
  are the rates, whatever a scheme's degree.
mesh: l-shape.msh
density: 0
parameters:
  omega: 3*pi/2
  lambda: 0.544483736782464   # the first root of sin(lambda*omega) = lambda
definitions:
  r: sqrt(x^2 + y^2)
  phi: mod(atan2(y, x), 2*pi)
  Psi: >-
    cos(lambda*omega)*(sin((1 + lambda)*phi)/(1 + lambda) - sin((1 - lambda)*phi)/(1 - lambda))
    - cos((1 + lambda)*phi) + cos((1 - lambda)*phi)
u: curl(r^(1 + lambda)*Psi)
p: -mu*r^(lambda - 1)*((1 + lambda)^2*diff(Psi, phi) + diff(Psi, phi, 3))/(1 - lambda)
theta: r^(2/3)*cos(2*phi/3)
regularity: {u: 1 + lambda, theta: 1 + 2/3}

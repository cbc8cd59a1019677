about: >-
  Kovasznay's flow behind a grid (1948), at Re = 40. It solves the Navier–Stokes equations without any
  force. The fields are smooth, so each scheme should show the order of its elements.
domain: [[-0.5, 1], [-0.5, 1.5]]
parameters:
  Re: 40
  lambda: Re/2 - sqrt(Re^2/4 + 4*pi^2)
viscosity: 1/Re
definitions:
  psi: y - exp(lambda*x)*sin(2*pi*y)/(2*pi)
u: curl(psi)
p: (1 - exp(2*lambda*x))/2
theta: exp(-x*y)

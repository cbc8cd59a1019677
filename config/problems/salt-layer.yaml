about: >-
  Suction holds salt against the membrane, in a layer as thick as the diffusivity over the suction
  velocity: here a tenth of the height. The fields are smooth, but the salt's error can show its rate
  only once the cells are thinner than that layer.
domain: [[0, 1], [0, 0.5]]
parameters: {suction: 1, delta: 1/20}
diffusivity: suction*delta
u: [2*sin(2*pi*y), -suction]
p: cos(pi*x/2)
theta: 1 + x*exp(-y/delta)
boundaries: {bottom: membrane}

about: >-
  Fluid at rest under a large force that is a gradient, after John, Linke, Merdon, Neilan and Rebholz
  (2017). The pressure alone should balance it. A pressure-robust scheme finds the velocity exactly; in
  any other, the velocity's error grows with the force.
parameters: {force: 1e4}
u: [0, 0]
p: force*(y^3 - y^2/2 + y - 7/12 + x^3)
theta: 1 + x

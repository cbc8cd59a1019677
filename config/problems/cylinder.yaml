about: >-
  Steady flow past a cylinder in a channel at Re = 20, which is Schäfer and Turek's benchmark 2D-1.
  The mesh is of second order, so its cells follow the circle. The references are from Nabh (1998):
  the coefficients of drag and lift are 500 times these forces, and the pressure in front of the
  cylinder exceeds that behind it by 0.11752016697.
mesh: cylinder.msh
viscosity: 0.001
boundaries:
  inlet: {u: [4*0.3*y*(0.41 - y)/0.41^2, 0]}
outputs:
  drag: {force: x, over: cylinder, reference: 5.57953523384/500}
  lift: {force: y, over: cylinder, reference: 0.010618948146/500}
  p_front: {value: p, at: [0.15, 0.2]}
  p_back: {value: p, at: [0.25, 0.2]}

viscosity: exp(theta)/20
force: -4*u
membrane_law: 1 - theta - theta^2/10
u: curl(y + sin(pi*x)*sin(pi*y)/10)
p: 20*sin(3*x + 2*y)
theta: cos(x + y)/2
outputs:
  salt: {integral: theta}
  outflow: {integral: "dot(u, n)", over: right}
  speed: {value: u_x, at: [0.3, 0.6]}

# Fluid leaves through the outlet and nowhere enters there, which keeps a small viscosity well posed.
u: [(2 + cos(pi*x))*sin(pi*y), -cos(pi*y)*sin(pi*x)]
p: force*sin(x^2 + y^2)
theta: exp(-x*y)
viscosity: 1
parameters: {force: 1}

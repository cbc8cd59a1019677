# The paper's own fields on the square, typed out. Copy this file for a problem of your own.
u: [cos(pi*x)*sin(pi*y), -cos(pi*y)*sin(pi*x)]
p: sin(x^2 + y^2)
theta: exp(-x*y)

"""Does a cubic Taylor–Hood scheme converge at third order, on a problem of my own?"""

import osmostudy

cubic = {"base": "th-p1-sym", "velocity": "P3", "pressure": "P2", "salt": "P3", "alpha0": 0.01}
vortex = {
    "u": ["1 + sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"],
    "p": "x^3 - y^3",
    "theta": "cos(x + 2*y)",
}
table = osmostudy.verify(scheme=cubic, problem=vortex, divisions=[4, 8, 16])
print(table[["divisions", "dofs", "error_u", "rate_u", "error_p", "rate_p"]])

from ufl import div


def grad_div(f):
    return f.parameters["gamma"] * div(f.u) * div(f.v) * f.dx

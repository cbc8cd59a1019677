convergence:
  square:
    bdm-k0: [10, 20]
  cube:
    bdm-k0: [8]
benchmark:
  divisions: 2
  schemes: [bdm-k0]
resources:
  large_unknowns: 10000
  large_ranks: 2

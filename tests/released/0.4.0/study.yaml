schemes:
  th-grad-div: {base: th-p1-sym, terms: [own/terms.py:grad_div], parameters: {gamma: 1}}
convergence:
  square:
    cr: [2, 3, 5]
problems:
  brine: {case: own/brine.yaml, schemes: [th-grad-div], levels: [2, 4]}
sweeps:
  gamma:
    case: own/brine.yaml
    schemes: [th-grad-div]
    levels: [2, 4]
    vary:
      scheme.parameters.gamma: [1, 10]
    latex:
      columns: [scheme.parameters.gamma, dofs, error_u, rate_u]
      caption: Taylor–Hood elements with a grad-div term of weight γ.
      label: tab:grad-div
vessels:
  seawater: config/vessels/seawater.yaml

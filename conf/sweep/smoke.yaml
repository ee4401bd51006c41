# every stage, in seconds
#
# A check of every stage, in seconds. CI compares it with results/reference/smoke, so its runs are
# well conditioned and stop far from rounding: their counts must not depend on the CPU or the BLAS.
stop: {tol: 1.0e-4, max_outer: 60}
blocks:
  - problem: toy
    method: [tpldca, tpldca_eps, tpldca_relative, tpldca_certificate, tpldca_inexact,
             souza, souza_tol, ap, pldca, dca, bdca, pdcae]
  - problem: toy
    inner: [fista, primal_dual, cg]  # cg is unsupported here
  - problem: toy
    precision: 30
    stop: {max_outer: 5}
  - problem: abs
    method: [souza, tpldca]
    inner: halving
  - problem: [{name: polyhedral, n: 3}, {name: quadratic, n: 4}, {name: trust_region, n: 4}]
    method: [tpldca, pldca]
  - problem: {name: regression, n: 8}
    inner: fista

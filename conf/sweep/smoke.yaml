# A few seconds' check of every stage. CI compares it with results/reference/smoke, so its runs
# are well conditioned: their counts must not depend on the processor or the BLAS.
stop: {tol: 1.0e-4, max_outer: 100}
blocks:
  - problem: toy
    method: [tpldca, tpldca_eps, tpldca_relative, souza, pldca, dca]
  - problem: abs
    method: [souza, tpldca]
    inner: halving

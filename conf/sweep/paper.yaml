# the paper's figures and claims
#
# The runs behind the paper's figures. The claims are checked after them.
trace: inner
stop: {tol: 1.0e-6}  # the paper's test is absolute
finish: [paper]
blocks:
  # Section 7. Figures 3 and 4 show the inner loop at k = 50, which is the 51st.
  - problem: toy
    method: [tpldca, souza]
    inner: ista
    stop: {tol: 0, max_outer: 51}
  # Example 3.2, and its stall again with no rounding.
  - problem: abs
    method: [souza, {name: tpldca, zeta: 0.01}, {name: tpldca_eps, zeta: 0.01}]
    inner: halving
  - problem: abs
    method: souza
    inner: halving
    precision: rational
  # The methods share their inner iterates only at k = 0. This is the first seed to stall there.
  - problem: {name: polyhedral, n: 10, seed: 2}
    method: [souza, tpldca]
    inner: dual
    stop: {tol: 1.0e-4}
  - problem: {name: polyhedral, n: 10, seed: 2}
    method: tpldca_eps
    inner: dual
    stop: {max_outer: 1}

# whether the inner loop ends
#
# Does the inner loop end? Each acceptance test, with inner solvers that approach a kink (dual,
# primal_dual, halving) and with ones that land on it (ista, bundle, exact).
stop: {max_outer: 2000, max_inner: 3000}
method:
  [tpldca, tpldca_auto, tpldca_relative, tpldca_certificate, tpldca_inexact, souza, souza_tol, ap]
blocks:
  - problem: abs
    inner: [ista, dual, primal_dual, bundle, halving, exact]
  - problem: {name: polyhedral, n: [2, 10], seed: [1, 2]}
    inner: dual
  - problem: {name: polyhedral, n: 50, seed: 1}
    inner: dual
    stop: {max_outer: 20}  # a stall comes within a few steps; converging takes thousands
  - problem:
      - {name: polyhedral, n: [2, 10], quadratic: 1}
      - {name: joki, number: [4, 6, 8]}
    inner: [dual, primal_dual, bundle, halving, exact]
  - problem: [{name: max_quadratic, n: 5}, {name: boxqp, n: 5}, {name: trust_region, n: 5}]
    inner: [halving, exact]
  - problem: [abs, {name: polyhedral, n: [2, 10], seed: 1}]
    method: [tpldca_eps, sun]
    inner: [dual, halving]
    stop: {max_outer: 200}

# a slice of the contest, for the main job
#
# The rules on one objective of each real-size family, up to n = 5,120. Its budgets are in steps, so
# that its numbers do not depend on the machine's speed.
stop: {rtol: 1.0e-4, escape: false, max_outer: 200, max_inner_total: 1500}
problem:
  - {name: svm, n: 100, m: 3000}
  - {name: logistic, n: 4096, m: 4000, density: 0.01, weight: 0.015}
  - {name: regression, n: 5120, m: 1440, weight: 0.005, penalty: l1_l2}
  - {name: imaging, size: 64, penalty: mcp}
method:
  - {name: [recommended, tpldca_auto, dca, gap, fixed_steps, fixed_tol]}
  - {name: [sc1, sc2], lam: 100}
  - {name: [tpldca, tpldca_certificate, souza_tol], lam: 1.0e+5, sigma: 0.5, theta: 0.1}

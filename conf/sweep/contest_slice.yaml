# a slice of the contest, for the main job
#
# Several sizes of each real-size family, with every method at its defaults. The budgets are in
# steps, so that no count depends on the machine's speed.
stop: {rtol: 1.0e-4, max_outer: 300, max_inner_total: 5000}
blocks:
  - problem:
      - {name: svm, n: 40, m: 1000, seed: [1, 2]}
      - {name: svm, n: 120, m: 5000, seed: [1, 2]}
      - {name: logistic, n: 100, m: 500, seed: [1, 2]}
      - {name: logistic, n: 600, m: 2000, weight: 0.015, seed: [1, 2]}
      - {name: logistic, n: 4096, m: 4000, density: 0.01, weight: 0.015, penalty: [mcp, l1_l2]}
      - {name: regression, n: 256, m: 72, penalty: [mcp, l1_l2]}
      - {name: regression, n: 1024, m: 288, weight: 0.015, penalty: [mcp, l1_l2]}
      - {name: regression, n: 5120, m: 1440, weight: 0.005, penalty: [mcp, l1_l2]}
      - {name: imaging, size: [64, 16], penalty: [mcp, l1_l2]}
    method: [recommended, tpldca_auto, tpldca, gap, fixed_steps, fixed_tol, dca, bdca, adca, pdcae]
  # The small end of the gain against size.
  - problem:
      - &svm {name: svm, n: 4, m: 40, seed: [1, 2]}
      - {name: logistic, n: 10, m: 50, seed: [1, 2]}
      - &regression {name: regression, n: 16, m: 12, penalty: [mcp, l1_l2]}
      - &imaging {name: imaging, size: 4, penalty: [mcp, l1_l2]}
    method: [tpldca_auto, tpldca, gap, fixed_steps, fixed_tol, dca]
  # Here `auto` gives the methods different solvers. DCA gets each, or that would count as a gain.
  - {problem: *svm, method: dca, inner: newton}
  - {problem: *regression, method: dca, inner: coordinate}
  - {problem: *imaging, method: dca, inner: exact}

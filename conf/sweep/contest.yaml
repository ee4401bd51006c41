# the contest of inner stopping rules
#
# Every rule, tuned, and the main ones at their defaults, on 22 generated objectives and 12 on real data,
# with one inner solver for each family. only=svm runs one family. docs/contest.md has the method.
include: [contest_tuning]
finish: [contest]
stop: {rtol: 1.0e-5, escape: false, max_inner: 100000, timeout: 2.5}
repeats: 3
blocks:
  - {problem: &svms [contest_svm, real_svm], inner: dual_coordinate, method: &untuned [tpldca_auto, gap]}
  - problem: &lassos [contest_logistic, real_logistic, contest_regression, real_regression]
    inner: coordinate
    method: *untuned
  - {problem: &pictures [contest_imaging, real_imaging], inner: admm, method: *untuned}
  - {problem: &all [contest, real_svm, real_logistic, real_regression, real_imaging], method: recommended}

  # At their defaults these are far behind and often use up their time, so they are timed once.
  # tpldca stands for its variants and for Souza's rules, whose λ = 1 holds them back alike.
  - {problem: *svms, inner: dual_coordinate, method: &slow [fixed_steps, fixed_tol, sc1, sc2, tpldca], repeats: 1}
  - {problem: *lassos, inner: coordinate, method: *slow, repeats: 1}
  - {problem: *pictures, inner: admm, method: *slow, repeats: 1}

  # The baseline has eight times the budget, and the family's runner-up among inner solvers too.
  # That one is close only on the pictures, and is timed once elsewhere.
  - {problem: *all, method: dca, stop: {timeout: 20}}
  - {problem: *pictures, method: &by_dual {name: dca, label: dca by dual}, inner: dual, stop: {timeout: 4}}
  - {problem: *svms, method: *by_dual, inner: dual, stop: {timeout: 4}, repeats: 1}
  - {problem: *lassos, method: {name: dca, label: dca by fista}, inner: fista, repeats: 1}

  # The gain against size, of the rules whose defaults have no units. Where the problem is small
  # enough for that to compete, DCA also solves outright.
  - problem: &svm_sizes
      - &svm_1 {name: svm, n: 4, m: 40, seed: [1, 2, 3]}
      - &svm_2 {name: svm, n: 16, m: 400, seed: [1, 2, 3]}
      - {name: svm, n: 64, m: 3200, seed: [1, 2, 3]}
      - {name: svm, n: 200, m: 12000, seed: 1}
    inner: dual_coordinate
    method: &unitless [dca, tpldca_auto, gap, fixed_tol]
    stop: &sized {timeout: 20, max_inner_total: 6000}
  - {problem: *svm_sizes, method: recommended, stop: *sized}
  - problem: &lasso_sizes
      - &logistic_1 {name: logistic, n: 10, m: 50, seed: [1, 2, 3]}
      - &logistic_2 {name: logistic, n: 100, m: 500, seed: [1, 2, 3]}
      - {name: logistic, n: 600, m: 2000, weight: 0.015, seed: [1, 2, 3]}
      - {name: logistic, n: 3000, m: 6000, weight: 0.008, seed: 1}
      - &regression_1 {name: regression, n: 32, m: 24, seed: [1, 2, 3]}
      - &regression_2 {name: regression, n: 256, m: 72, seed: [1, 2, 3]}
      - {name: regression, n: 2048, m: 576, weight: 0.01, seed: [1, 2, 3]}
      - {name: regression, n: 8192, m: 2304, weight: 0.004, seed: 1}
    inner: coordinate
    method: *unitless
    stop: *sized
  - {problem: *lasso_sizes, method: recommended, stop: *sized}
  - problem: &imaging_sizes
      - &imaging_1 {name: imaging, size: [4, 8, 16], seed: [1, 2, 3]}
      - {name: imaging, size: 48, seed: [1, 2]}
      - {name: imaging, size: 160, seed: 1}
    inner: admm
    method: *unitless
    stop: *sized
  - {problem: *imaging_sizes, method: recommended, stop: *sized}
  - problem: [*svm_1, *svm_2, *logistic_1, *logistic_2, *regression_1, *regression_2, *imaging_1]
    method: {name: dca, label: dca outright}
    inner: exact

# the contest of inner stopping rules
#
# Every rule, at its defaults and tuned, on 24 objectives of real size, with one inner solver for each
# family. The tuned settings are the winners of contest_tuning. docs/contest.md has the method.
finish: [contest]
stop: {rtol: 1.0e-5, escape: false, max_inner: 100000, timeout: 2.5}
blocks:
  - problem: contest_svm
    inner: dual_coordinate
    method:
      - &defaults
        name:
          [fixed_steps, fixed_tol, gap, sc1, sc2, tpldca, tpldca_relative, tpldca_certificate,
           tpldca_inexact, souza, souza_tol]
      - &svm_steps {name: fixed_steps, label: fixed_steps tuned, steps: 5}
      - {name: fixed_tol, label: fixed_tol tuned, accuracy: 0.001}
      - &svm_gap {name: gap, label: gap tuned, share: 3}
      - {name: sc1, label: sc1 tuned, lam: 10}
      - {name: sc2, label: sc2 tuned, lam: 100}
      - {name: tpldca, label: tpldca tuned, lam: 100000, sigma: 0.5, theta: 0.01, zeta: 1}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 100000, sigma: 0.5, theta: 0.1, zeta: 10000}
      - &svm_certificate {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 100000, sigma: 0.5, theta: 0.001, zeta: 1}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 100000, sigma: 0.5, theta: 0.01, zeta: 1}
      - {name: souza, label: souza tuned, lam: 1000, theta: 0.1}
      - {name: souza_tol, label: souza_tol tuned, lam: 100000, theta: 0.1, activity: 1.0e-5}
  - problem: contest_logistic
    inner: coordinate
    method:
      - *defaults
      - &logistic_steps {name: fixed_steps, label: fixed_steps tuned, steps: 1}
      - {name: fixed_tol, label: fixed_tol tuned, accuracy: 0.1}
      - &logistic_gap {name: gap, label: gap tuned, share: 1}
      - {name: sc1, label: sc1 tuned, lam: 100}
      - {name: sc2, label: sc2 tuned, lam: 100}
      - {name: tpldca, label: tpldca tuned, lam: 100000, sigma: 0.5, theta: 0.1, zeta: 0.01}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 100000, sigma: 0.5, theta: 0.1, zeta: 100}
      - &logistic_certificate {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 100000, sigma: 0.5, theta: 0.1, zeta: 0.01}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 100000, sigma: 0.5, theta: 0.1, zeta: 0.01}
      - {name: souza, label: souza tuned, lam: 100000, theta: 0.1}
      - {name: souza_tol, label: souza_tol tuned, lam: 100000, theta: 0.1, activity: 1.0e-5}
  - problem: contest_regression
    inner: coordinate
    method:
      - *defaults
      - &regression_steps {name: fixed_steps, label: fixed_steps tuned, steps: 1}
      - {name: fixed_tol, label: fixed_tol tuned, accuracy: 0.1}
      - &regression_gap {name: gap, label: gap tuned, share: 10}
      - {name: sc1, label: sc1 tuned, lam: 100}
      - {name: sc2, label: sc2 tuned, lam: 100}
      - {name: tpldca, label: tpldca tuned, lam: 1000, sigma: 0.5, theta: 3, zeta: 0.1}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 1000, sigma: 0.5, theta: 3, zeta: 10000}
      - &regression_certificate {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 1000, sigma: 0.5, theta: 3, zeta: 0.1}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 1000, sigma: 0.5, theta: 0.3, zeta: 0.1}
      - {name: souza, label: souza tuned, lam: 1000, theta: 3}
      - {name: souza_tol, label: souza_tol tuned, lam: 1000, theta: 3, activity: 1.0e-4}
  - problem: contest_imaging
    inner: admm
    method:
      - *defaults
      - &imaging_steps {name: fixed_steps, label: fixed_steps tuned, steps: 20}
      - {name: fixed_tol, label: fixed_tol tuned, accuracy: 0.001}
      - &imaging_gap {name: gap, label: gap tuned, share: 3}
      - {name: sc1, label: sc1 tuned, lam: 10}
      - {name: sc2, label: sc2 tuned, lam: 100}
      - {name: tpldca, label: tpldca tuned, lam: 1000, sigma: 0.5, theta: 0.3, zeta: 10}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 1000, sigma: 0.5, theta: 0.03, zeta: 10000}
      - &imaging_certificate {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 1000, sigma: 0.5, theta: 0.03, zeta: 10}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 1000, sigma: 0.5, theta: 0.3, zeta: 10}
      - {name: souza, label: souza tuned, lam: 1000, theta: 3}
      - {name: souza_tol, label: souza_tol tuned, lam: 1000, theta: 3, activity: 1.0e-4}
  - {problem: contest, method: recommended}

  # The baseline has eight times the budget, and the family's runner-up among inner solvers too.
  - {problem: contest, method: dca, stop: {timeout: 20}}
  - problem: [contest_svm, contest_imaging]
    method: {name: dca, label: dca by dual}
    inner: dual
    stop: {timeout: 4}
  - problem: [contest_logistic, contest_regression]
    method: {name: dca, label: dca by fista}
    inner: fista

  # The gain against size. Where it is small enough to compete, DCA also solves outright.
  - problem: &svm_sizes
      - &svm_1 {name: svm, n: 4, m: 40, seed: [1, 2, 3]}
      - &svm_2 {name: svm, n: 16, m: 400, seed: [1, 2, 3]}
      - {name: svm, n: 64, m: 3200, seed: [1, 2, 3]}
      - {name: svm, n: 200, m: 12000, seed: 1}
    inner: dual_coordinate
    method: [dca, *svm_gap, *svm_steps, *svm_certificate]
    stop: &sized {timeout: 20, max_inner_total: 6000}
  - {problem: *svm_sizes, method: recommended, stop: *sized}
  - problem: &logistic_sizes
      - &logistic_1 {name: logistic, n: 10, m: 50, seed: [1, 2, 3]}
      - &logistic_2 {name: logistic, n: 100, m: 500, seed: [1, 2, 3]}
      - {name: logistic, n: 600, m: 2000, weight: 0.015, seed: [1, 2, 3]}
      - {name: logistic, n: 3000, m: 6000, weight: 0.008, seed: 1}
    inner: coordinate
    method: [dca, *logistic_gap, *logistic_steps, *logistic_certificate]
    stop: *sized
  - {problem: *logistic_sizes, method: recommended, stop: *sized}
  - problem: &regression_sizes
      - &regression_1 {name: regression, n: 32, m: 24, seed: [1, 2, 3]}
      - &regression_2 {name: regression, n: 256, m: 72, seed: [1, 2, 3]}
      - {name: regression, n: 2048, m: 576, weight: 0.01, seed: [1, 2, 3]}
      - {name: regression, n: 8192, m: 2304, weight: 0.004, seed: 1}
    inner: coordinate
    method: [dca, *regression_gap, *regression_steps, *regression_certificate]
    stop: *sized
  - {problem: *regression_sizes, method: recommended, stop: *sized}
  - problem: &imaging_sizes
      - &imaging_1 {name: imaging, size: [4, 8, 16], seed: [1, 2, 3]}
      - {name: imaging, size: 48, seed: [1, 2]}
      - {name: imaging, size: 160, seed: 1}
    inner: admm
    method: [dca, *imaging_gap, *imaging_steps, *imaging_certificate]
    stop: *sized
  - {problem: *imaging_sizes, method: recommended, stop: *sized}
  - problem: [*svm_1, *svm_2, *logistic_1, *logistic_2, *regression_1, *regression_2, *imaging_1]
    method: {name: dca, label: dca outright}
    inner: exact

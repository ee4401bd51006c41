# the contest's rules, tuned on generated problems and then run on its objectives
#
# Every rule has twelve settings for each family. Its winner on `tune_on` enters as "RULE tuned".
# contest.yaml includes these blocks, and docs/contest.md has the method.
finish: [contest]
report: false
stop: {rtol: 1.0e-5, escape: false, max_inner: 100000, timeout: 2.5}
repeats: 3
blocks:
  - problem: [contest_svm, real_svm]
    inner: dual_coordinate
    tune_on:
      - {name: svm, n: 50, m: 3000, seed: 100}
      - {name: svm, n: 20, m: 5000, seed: 101}
      - {name: svm, n: 200, m: 5000, density: 0.04, seed: 102}
      - {name: svm, n: 500, m: 2000, density: 0.02, weight: 0.01, seed: 103}
    tune_with: {repeats: 1, stop: {max_outer: 300, max_inner_total: 150}}
    method: &faint_curvature
      - &steps {name: fixed_steps, label: fixed_steps tuned, steps: [1, 2, 3, 4, 5, 8, 12, 20, 30, 50, 80, 120]}
      - &tol
        name: fixed_tol
        label: fixed_tol tuned
        accuracy: [1.0e-6, 1.0e-5, 1.0e-4, 3.0e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 10]
      - &gap {name: gap, label: gap tuned, share: [0.01, 0.1, 0.3, 0.5, 1, 2, 3, 10, 30, 100, 1000, 10000]}
      - &sc1 {name: sc1, label: sc1 tuned, lam: &lams [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 1.0e+5]}
      - &sc2 {name: sc2, label: sc2 tuned, lam: *lams}
      - {name: tpldca, label: tpldca tuned, lam: 1.0e+5, sigma: 0.5, theta: &small [0.003, 0.1, 1, 30], zeta: &zetas [0.1, 10, 1000]}
      - {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 1.0e+5, sigma: 0.5, theta: *small, zeta: *zetas}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 1.0e+5, sigma: 0.5, theta: *small, zeta: *zetas}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 1.0e+5, sigma: 0.5, theta: *small, zeta: &shares [1000, 1.0e+5, 1.0e+7]}
      - {name: souza, label: souza tuned, lam: [1000, 1.0e+5, 1.0e+7], theta: [0.1, 3, 100, 3000]}
      - {name: souza_tol, label: souza_tol tuned, lam: 1.0e+5, theta: *small, activity: [1.0e-7, 1.0e-5, 1.0e-4]}
  - problem: [contest_logistic, real_logistic]
    inner: coordinate
    tune_on:
      - {name: logistic, n: 500, m: 2000, weight: 0.01, penalty: mcp, seed: 100}
      - {name: logistic, n: 500, m: 1000, penalty: capped_l1, seed: 101}
      - {name: logistic, n: 2000, m: 2000, density: 0.02, penalty: [scad, l1_l2], seed: 102}
    tune_with: &short {repeats: 1, stop: {max_outer: 300, max_inner_total: 60}}
    method: *faint_curvature
  - problem: [contest_regression, real_regression]
    inner: coordinate
    tune_on:
      - {name: regression, n: 1280, m: 360, weight: 0.01, penalty: [mcp, scad], seed: 100}
      - {name: regression, n: 2000, m: 600, density: 0.05, weight: 0.01, penalty: [capped_l1, l1_l2], seed: 101}
    tune_with: *short
    method: &unit_curvature
      - *steps
      - *tol
      - *gap
      - *sc1
      - *sc2
      - {name: tpldca, label: tpldca tuned, lam: 1000, sigma: 0.5, theta: &large [0.003, 0.1, 3, 100], zeta: *zetas}
      - {name: tpldca_certificate, label: tpldca_certificate tuned, lam: 1000, sigma: 0.5, theta: *large, zeta: *zetas}
      - {name: tpldca_inexact, label: tpldca_inexact tuned, lam: 1000, sigma: 0.5, theta: *large, zeta: *zetas}
      - {name: tpldca_relative, label: tpldca_relative tuned, lam: 1000, sigma: 0.5, theta: *large, zeta: *shares}
      - {name: souza, label: souza tuned, lam: [10, 1000, 1.0e+5], theta: [0.3, 10, 300, 10000]}
      - {name: souza_tol, label: souza_tol tuned, lam: 1000, theta: *large, activity: [1.0e-4, 0.01, 0.1]}
  - problem: [contest_imaging, real_imaging]
    inner: admm
    tune_on:
      - {name: imaging, size: 32, penalty: [l1_l2, mcp], seed: 100}
      - {name: imaging, size: 32, task: deblur, penalty: [l1_l2, capped_l1], seed: 101}
    tune_with: {repeats: 1, stop: {max_outer: 300, max_inner_total: 600}}
    method: *unit_curvature

# tunes each rule for the contest
#
# Six settings for each rule and family, on instances that the contest does not use. They are judged
# by inner steps and nothing is timed, so the winners do not depend on the machine.
finish: [contest]
report: false
stop: {rtol: 1.0e-5, escape: false, max_outer: 300, max_inner_total: 150}
blocks:
  - problem:
      - {name: svm, n: 50, m: 3000, seed: 100}
      - {name: svm, n: 20, m: 5000, seed: 101}
      - {name: svm, n: 200, m: 5000, density: 0.04, seed: 102}
      - {name: svm, n: 500, m: 2000, density: 0.02, weight: 0.01, seed: 103}
    inner: dual_coordinate
    method: &faint_curvature
      - &steps {name: fixed_steps, steps: [1, 2, 5, 10, 20, 50]}
      - &tol {name: fixed_tol, accuracy: [1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4, 1.0e-5, 1.0e-6]}
      - &gap {name: gap, share: [0.03, 0.1, 0.3, 1, 3, 10]}
      - &sc {name: [sc1, sc2], lam: [0.1, 1, 10, 100, 1000, 10000]}
      - name: [tpldca, tpldca_certificate, tpldca_inexact]
        lam: 1.0e+5
        sigma: 0.5
        theta: [0.001, 0.01, 0.1]
        zeta: [0.01, 1]
      - {name: tpldca_relative, lam: 1.0e+5, sigma: 0.5, theta: [0.001, 0.01, 0.1], zeta: [100, 10000]}
      - {name: souza, lam: [1000, 1.0e+5], theta: [0.001, 0.01, 0.1]}
      - {name: souza_tol, lam: 1.0e+5, theta: [0.001, 0.01, 0.1], activity: [1.0e-7, 1.0e-5]}
  - problem:
      - {name: logistic, n: 500, m: 2000, weight: 0.01, penalty: mcp, seed: 100}
      - {name: logistic, n: 500, m: 1000, penalty: capped_l1, seed: 101}
      - {name: logistic, n: 2000, m: 2000, density: 0.02, penalty: [scad, l1_l2], seed: 102}
    inner: coordinate
    method: *faint_curvature
    stop: {max_inner_total: 60}
  - problem:
      - {name: regression, n: 1280, m: 360, weight: 0.01, penalty: [mcp, scad], seed: 100}
      - {name: regression, n: 2000, m: 600, density: 0.05, weight: 0.01, penalty: [capped_l1, l1_l2], seed: 101}
    inner: coordinate
    method: &unit_curvature
      - *steps
      - *tol
      - *gap
      - *sc
      - name: [tpldca, tpldca_certificate, tpldca_inexact]
        lam: 1000
        sigma: 0.5
        theta: [0.03, 0.3, 3]
        zeta: [0.1, 10]
      - {name: tpldca_relative, lam: 1000, sigma: 0.5, theta: [0.03, 0.3, 3], zeta: [300, 10000]}
      - {name: souza, lam: [10, 1000], theta: [0.03, 0.3, 3]}
      - {name: souza_tol, lam: 1000, theta: [0.03, 0.3, 3], activity: [1.0e-6, 1.0e-4]}
    stop: {max_inner_total: 60}
  - problem:
      - {name: imaging, size: 32, penalty: [l1_l2, mcp], seed: 100}
      - {name: imaging, size: 32, task: deblur, penalty: [l1_l2, capped_l1], seed: 101}
    inner: admm
    method: *unit_curvature
    stop: {max_inner_total: 600}

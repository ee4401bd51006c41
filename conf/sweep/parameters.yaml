# one parameter at a time
#
# One parameter at a time, from the paper's values; the baselines get the same changes.
stop: {max_outer: 2000, max_inner: 3000}
method:
  - {name: [tpldca, souza_tol], sigma: [0.01, 0.5, 0.9]}
  - {name: [tpldca, souza_tol], theta: [1.01, 2, 10]}  # θλ, as λ = 1
  - {name: [tpldca, souza_tol], lam: [0.3, 10, 100]}
  - tpldca_auto  # which sets them itself
  - {name: pldca, lam: [0.3, 1, 10, 100]}
  - {name: tpldca, zeta: [1.0e-2, 1.0e-4]}
  - {name: tpldca, zeta_schedule: geometric, zeta_decay: [0.5, 0.9]}
  - {name: tpldca, zeta_schedule: relative, zeta: [0.01, 0.1, 1]}
  - {name: tpldca, rho: [0.3, 0.9]}
  - {name: tpldca, gamma: [0.3, 0.9]}
blocks:
  - problem: [toy, quadratic, {name: regression, data: diabetes, penalty: scad}]
    inner: fista
  - problem: {name: polyhedral, n: 5, seed: 1}
    inner: dual

# the main job
#
# The main job: every family, method and inner solver. It sets no timeout, so that its numbers
# do not depend on the machine's speed.
include: [termination, inner, parameters]
stop: {max_outer: 2000, max_inner: 3000}
blocks:
  # Every method at its defaults, on every family.
  - problem: &common
      - {name: [toy, abs, s1, s2, s3]}
      - {name: polyhedral, n: [5, 20], seed: 1}
      - {name: polyhedral, n: 10, quadratic: 1, seed: [0, 1]}
      - {name: quadratic, condition: [10, 100]}
      - {name: quadratic, nullity: 3, h: [polyhedral, quadratic]}
      - {name: max_quadratic, n: [5, 20]}
      - {name: regression, data: [diabetes, breast_cancer], penalty: [l1_l2, capped_l1, mcp, scad]}
      - {name: regression, n: 32, m: 24, penalty: [l1_l2, capped_l1, mcp, scad]}
      - {name: joki, number: {range: [1, 17]}}
      - {name: clustering, k: [2, 3]}
      - {name: [boxqp, trust_region], seed: [0, 1]}
    method:
      [recommended, tpldca, tpldca_eps, tpldca_relative, tpldca_certificate, tpldca_inexact, souza,
       souza_tol, ap, pldca, dca, bdca, pdcae, inertial, enhanced, dccp]
  # The same tuning for each method that has a λ.
  - problem: *common
    method:
      name:
        [tpldca, tpldca_eps, tpldca_relative, tpldca_certificate, tpldca_inexact, souza, souza_tol,
         ap, pldca, bdca, inertial, enhanced]
      lam: 100
  # A moderate part of the literature sweep.
  - problem: {name: joki, number: {range: [1, 17]}, start: [1, 2]}
    method: [recommended, tpldca, souza_tol, pldca, dca, bdca, inertial, enhanced]

# the main job
#
# Every family, method and inner solver. It sets no timeout, so that no status or count depends
# on the machine's speed.
include: [termination, inner, parameters, contest_slice]
stop: {max_outer: 2000, max_inner: 3000}
blocks:
  # Every method at its defaults, on the small problems. `tpldca_eps` and `sun` would spend 2,000
  # null steps on nearly each curved one, and `enhanced` 25,000 solves on one, so these three get
  # only the few below.
  - problem: common
    method:
      [recommended, tpldca, tpldca_auto, tpldca_relative, tpldca_certificate, tpldca_inexact, souza,
       souza_tol, ap, gap, fixed_steps, fixed_tol, sc1, sc2, pldca, dca, bdca, adca, pdcae, inertial,
       dccp]
  # Cutting planes take minutes on the regressions, so DBDC gets the set that it was made for.
  - problem: academic
    method: dbdc
  # The same tuning for each method whose default λ is 1, on one problem of each kind.
  - problem:
      - {name: [toy, abs, quadratic]}
      - {name: polyhedral, n: 5, seed: 1}
      - {name: regression, data: diabetes, penalty: mcp}
      - {name: joki, number: 4}
      - {name: boxqp, seed: 1}
    method:
      name:
        [tpldca, tpldca_relative, tpldca_certificate, tpldca_inexact, tpldca_eps, souza, souza_tol, ap,
         sun, sc1, sc2, pldca, enhanced]
      lam: [1, 100]
  - problem: {name: [maxcut, clique], seed: [0, 1]}
    method: [recommended, tpldca, tpldca_auto, pldca, dca, bdca, adca, pdcae, nlp]
  - problem: [packing, portfolio, {name: modelled, example: circles}]
    method: [recommended, ccp, nlp, {name: nlp, preset: interior}]

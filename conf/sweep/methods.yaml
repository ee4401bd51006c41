# every method on one problem
#
# Every method on one problem: python -m harness +sweep=methods problem=...
stop: {timeout: 60}
finish: [ranking]
blocks:
  - method:
      [recommended, tpldca, tpldca_auto, tpldca_eps, tpldca_relative, tpldca_certificate,
       tpldca_inexact, souza, souza_tol, ap, sun, gap, fixed_steps, fixed_tol, sc1, sc2, pldca, dca,
       bdca, adca, pdcae, inertial, enhanced, dbdc, ccp, nlp, dccp]

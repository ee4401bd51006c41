# the field's problems from 21 starts
#
# The field's own problems, from the standard start (0) and from 20 seeded ones.
stop: {max_outer: 2000, max_inner: 3000}
finish: [literature]
blocks:
  - problem:
      - {name: academic, start: {range: [0, 21]}}
      - {name: [s1, s2, s3, boxqp, trust_region], start: {range: [0, 21]}}
      - {name: clustering, k: [2, 3, 4, 5], start: {range: [0, 21]}}
    method:
      [recommended, tpldca, tpldca_relative, souza, souza_tol, pldca, dca, bdca, adca, pdcae,
       inertial, enhanced, dbdc, dccp]

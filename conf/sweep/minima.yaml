# the lowest f in equal time, restarts included
#
# Methods whose runs are long get fewer starts: they would not reach the later ones in the time.
stop: {timeout: 0.25, max_outer: 100000}
finish: [minima]
blocks:
  - problem: &problems
      - academic
      - {name: boxqp, n: [50, 125]}
      - {name: maxcut, n: [200, 1000]}
      - {name: clique, n: [125, 250]}
      - {name: clustering, k: [5, 10]}
      - {name: regression, n: 64, m: 32, penalty: [capped_l1, mcp]}
    method: [recommended, dca, bdca]
    starts: 50
  - problem: *problems
    method: [adca, pdcae, inertial]
    starts: 24
  - problem: *problems
    method: [tpldca, enhanced, dbdc]
    starts: 10

# each family at ten times its size
#
# Each scalable family at its usual size and at ten times that: ten times n, or for regression and
# clustering ten times the data. It times steps, so the budgets are short and it uses one job.
jobs: 1
stop: {max_outer: 20, max_inner: 300}
method: tpldca
blocks:
  - problem:
      - {name: polyhedral, n: [50, 500]}
      - {name: joki, number: [4, 14], n: [100, 1000]}
      - {name: joki, number: 5, n: [5000, 50000]}
    inner: dual
  - problem:
      - {name: [quadratic, boxqp, trust_region], n: [100, 1000]}
      - {name: max_quadratic, n: [50, 500]}
      - {name: joki, number: [10, 12, 15, 16], n: [50, 500]}
      - {name: s1, n: [10000, 100000]}
      - {name: clustering, data: blobs, k: 10, m: [10000, 100000]}
  - problem:
      - {name: regression, m: 720, n: 2560}
      - {name: regression, m: 2277, n: 8096}
    method: [tpldca, recommended]

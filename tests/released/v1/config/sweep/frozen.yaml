trace: inner
stop: {max_outer: 12}
blocks:
  - problem: [toy, {name: quadratic, n: 3, start: [0, 1]}]
    method: [tpldca, dca, {name: pldca, lam: 10}]
  - problem: abs
    method: souza
    inner: [halving, cg]
  - problem: {name: clustering, k: 2}
    method: dca
    stop: {tol: 1.0e-3}

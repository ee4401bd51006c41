# DC constraints: ccp, nlp, recommended and dccp
#
# The two constrained families and the ten problems stated in CVXPY.
stop: {max_outer: 300, timeout: 60}
blocks:
  # Variances are near 1e-4, so the usual first price would fix the assets in one step.
  - problem: {name: portfolio, k: [3, 5, 10], min_return: [null, 0.004]}
    method:
      - {name: ccp, tau: 1.0e-6, label: ccp}
      - recommended
      - {name: dccp, tau_ini: 1.0e-6, label: dccp}
  - problem:
      - {name: packing, n: [5, 7, 10], start: [0, 1, 2]}
      - name: modelled
        example:
          [farthest_points, circles, boolean_least_squares, path, collision, sparse_recovery,
           phase_retrieval, filter, singular_vector, covariance]
    method: [ccp, recommended, dccp, {name: nlp, preset: [sqp, interior]}]

# what each inner solver costs
#
# What each inner solver costs, under each way of stopping it. Pairings that cannot work are
# listed as unsupported.
stop: {max_outer: 2000, max_inner: 3000}
method: [tpldca, tpldca_auto, tpldca_relative, tpldca_certificate, souza_tol, pldca]
inner:
  [ista, fista, dual, dual_coordinate, admm, primal_dual, bundle, cg, coordinate, newton, interior,
   halving, exact]
blocks:
  - problem: &problems
      - toy
      - {name: quadratic, condition: 100}
      - {name: polyhedral, n: 5, seed: 1}
      - {name: polyhedral, n: 10, quadratic: 1}
      - {name: max_quadratic, n: 5}
      - {name: regression, data: diabetes, penalty: mcp}
      - {name: regression, n: 64}
      - boxqp
  # The subgradient method uses up any budget, so it gets short ones. Each is needed, since some
  # methods take many short loops, and others a few long ones.
  - problem: *problems
    method: [tpldca, tpldca_auto, souza_tol, pldca]
    inner: subgradient
    stop: {max_outer: 50, max_inner_total: 20000}

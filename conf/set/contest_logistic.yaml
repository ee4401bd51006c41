# the contest's six sparse logistic regressions
- {name: logistic, n: 2000, m: 4000, weight: 0.01, penalty: [mcp, capped_l1, l1_l2]}
- {name: logistic, n: 10000, m: 10000, density: 0.005, weight: 0.012, penalty: [mcp, scad, l1_l2]}

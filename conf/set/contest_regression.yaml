# the contest's six sparse regressions
- {name: regression, n: 5120, m: 1440, weight: 0.005, penalty: [mcp, scad, l1_l2]}
- {name: regression, n: 20000, m: 5000, density: 0.01, weight: 0.005, penalty: [mcp, capped_l1, l1_l2]}

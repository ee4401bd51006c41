# three sparse regressions on scikit-learn's data
- {name: regression, data: diabetes, degree: 5, weight: 0.02, penalty: mcp}
- {name: regression, data: diabetes, degree: 4, weight: 0.02, penalty: l1_l2}
- {name: regression, data: digits, degree: 2, weight: 0.02, penalty: capped_l1}

# three sparse logistic regressions on scikit-learn's data
- {name: logistic, data: digits, degree: 2, weight: 0.01, penalty: mcp}
- {name: logistic, data: breast_cancer, degree: 3, weight: 0.01, penalty: l1_l2}
- {name: logistic, data: wine, degree: 4, weight: 0.01, penalty: capped_l1}

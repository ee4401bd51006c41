name: bdca
lam: 1.0
monotone: null
alpha: 0.1
beta: 0.5
omega: 0.01

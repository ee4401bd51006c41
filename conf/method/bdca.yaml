# boosted DCA: a line search after each step
name: bdca
lam: 1.0
monotone: null
alpha: 0.1
beta: 0.5
omega: 0.01

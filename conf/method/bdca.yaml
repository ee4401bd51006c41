# boosted DCA: a line search after each step
name: bdca
lam: null
monotone: null
alpha: 0.1
beta: 0.5
omega: 0.01
search: adaptive
trial: 5.0
growth: 2.0

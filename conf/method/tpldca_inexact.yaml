# tPLDCA with inexact subgradients of h
name: tpldca_inexact
lam: 1.0
sigma: 0.01
theta: null
rho: null
gamma: null
zeta: null
zeta_schedule: power
zeta_decay: null
seed: 0

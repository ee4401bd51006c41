# tPLDCA with ζ relative to the step
name: tpldca_relative
lam: 1.0
sigma: 0.01
theta: null
rho: null
gamma: null
zeta: null
zeta_schedule: relative
zeta_decay: null
seed: 0

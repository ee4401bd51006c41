# tPLDCA on the inner solver's certificate
name: tpldca_certificate
lam: 1.0
sigma: 0.01
theta: null
rho: null
gamma: null
zeta: null
zeta_schedule: power
zeta_decay: null
seed: 0

# inertial DCA
name: inertial
lam: 1.0
gamma: null

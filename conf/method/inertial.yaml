# inertial DCA
name: inertial
lam: null
gamma: null
theta: null
test: gap

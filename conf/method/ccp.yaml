# the penalty convex-concave procedure, for DC constraints
name: ccp
tau: 0.005
mu: 1.2
tau_max: 1.0e+8
hold: true
relative: false
inexact: 0.0
accelerate: false

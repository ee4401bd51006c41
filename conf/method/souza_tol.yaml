# Souza's inner test with an activity tolerance
name: souza_tol
lam: 1.0
sigma: 0.01
theta: null
activity: 1.0e-09

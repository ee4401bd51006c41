# Souza's inner test, as printed
name: souza
lam: 1.0
sigma: 0.01
theta: null

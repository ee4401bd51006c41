# a fixed tolerance on the duality gap
name: fixed_tol
lam: null
accuracy: 1.0e-4

# a fixed number of inner steps
name: fixed_steps
lam: null
steps: 20

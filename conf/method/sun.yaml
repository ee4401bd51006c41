# stops the inner loop at an approximate prox
name: sun
lam: 1.0
epsilon: 1.0
epsilon_schedule: power
epsilon_decay: null

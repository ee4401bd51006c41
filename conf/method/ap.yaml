# stops the inner loop on a summable residual
name: ap
lam: 1.0
epsilon: 1.0
epsilon_schedule: power
epsilon_decay: null
activity: 0.0

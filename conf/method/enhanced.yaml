# enhanced DCA, which aims at d-stationary points
name: enhanced
lam: 1.0
epsilon: 0.1
max_pieces: 16
randomized: false
subproblem: exact
seed: 0

name: max_quadratic
x0: null
start: 0
n: 10
seed: 0
pieces: 5
h_pieces: 5

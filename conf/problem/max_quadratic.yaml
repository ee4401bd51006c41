# a maximum of quadratics minus a polyhedral function
name: max_quadratic
x0: null
start: 0
draw: 0
n: 10
seed: 0
pieces: 5
h_pieces: 5

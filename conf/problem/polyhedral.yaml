# a difference of polyhedral functions
name: polyhedral
x0: null
start: 0
draw: 0
n: 10
seed: 0
pieces: null
h_pieces: 5
quadratic: 0.0

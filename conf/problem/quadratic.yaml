# a quadratic minus a polyhedral or quadratic function
name: quadratic
x0: null
start: 0
draw: 0
n: 10
seed: 0
condition: 10.0
nullity: 0
h: polyhedral
h_pieces: 5

# points in a square, as far apart as possible
name: packing
x0: null
start: 0
draw: 0
n: 7
seed: 0

# a non-convex quadratic on a box
name: boxqp
x0: null
start: 0
draw: 0
decimal: null
header: null
encoding: null
n: 10
seed: 0
path: null

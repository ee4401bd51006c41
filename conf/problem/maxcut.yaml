# the largest cut of a graph
name: maxcut
x0: null
start: 0
draw: 0
decimal: null
header: null
encoding: null
n: 100
degree: null
seed: 0
path: null

# sparse regression with a non-convex penalty
name: regression
x0: null
start: 0
draw: 0
decimal: null
header: null
encoding: null
data: synthetic
penalty: mcp
weight: 0.05
shape: null
standardize: true
target: null
n: 256
m: null
density: 1.0
seed: 0

# an indefinite quadratic on a ball
name: trust_region
x0: null
start: 0
draw: 0
n: 10
seed: 0
radius: 1.0

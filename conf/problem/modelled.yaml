# ten constrained problems stated in CVXPY
name: modelled
x0: null
start: 0
draw: 0
example: circles
seed: 0

# a small example on which boosting ascends
name: s3
x0: null
start: 0
draw: 0

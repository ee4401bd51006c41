# the paper's example in two variables
name: toy
x0: null
start: 0
draw: 0

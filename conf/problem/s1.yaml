# a small example with many critical points
name: s1
x0: null
start: 0
draw: 0
n: 2

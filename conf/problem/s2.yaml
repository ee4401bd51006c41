# a small example whose limit is no minimum
name: s2
x0: null
start: 0
draw: 0

# |x|, on which Souza's test never passes
name: abs
x0: null
start: 0
draw: 0

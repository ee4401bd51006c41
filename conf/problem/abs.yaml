name: abs
x0: null
start: 0

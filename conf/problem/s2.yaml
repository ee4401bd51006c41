name: s2
x0: null
start: 0

name: toy
x0: null
start: 0

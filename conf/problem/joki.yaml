name: joki
x0: null
start: 0
number: 1
n: null

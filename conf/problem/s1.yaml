name: s1
x0: null
start: 0
n: 2

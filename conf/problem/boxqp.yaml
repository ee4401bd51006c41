name: boxqp
x0: null
start: 0
n: 10
seed: 0
path: null

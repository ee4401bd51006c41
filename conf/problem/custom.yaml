name: custom
x0: null
start: 0
target: null
options: null

# your own Python function
name: custom
x0: null
start: 0
draw: 0
target: null
options: null

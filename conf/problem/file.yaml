# your own YAML or JSON file
name: file
x0: null
start: 0
draw: 0
decimal: null
header: null
encoding: null
path: null

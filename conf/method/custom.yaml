# your own generator function
name: custom
target: null
options: null

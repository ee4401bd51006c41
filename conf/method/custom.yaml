name: custom
target: null
options: null

name: s3
x0: null
start: 0

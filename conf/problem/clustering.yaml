# k-means clustering of a table of points
name: clustering
x0: null
start: 0
draw: 0
decimal: null
header: null
encoding: null
sheet: null
ignore: null
keep: null
missing: refuse
data: iris
k: 3
m: 1000
seed: 0

# the least-variance portfolio of at most k assets
name: portfolio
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
n: 30
seed: 0
path: null
prices: null
k: 5
min_return: null

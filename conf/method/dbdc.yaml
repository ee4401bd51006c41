# the double bundle method, which leaves critical points
name: dbdc
delta: null
epsilon: 5.0e-5
descent: 0.2
escape_descent: 0.01
shrink: null
null_shrink: 0.1
enlargement: 1.0e+7
retries: 7
seed: 0

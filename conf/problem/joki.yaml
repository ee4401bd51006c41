# the 16 academic problems of Joki et al.
name: joki
x0: null
start: 0
draw: 0
number: 1
n: null

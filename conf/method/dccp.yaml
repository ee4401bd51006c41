# the DCCP package
name: dccp
tau_ini: 2.0
mu: 1.0

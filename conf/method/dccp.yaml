# the DCCP package
name: dccp
tau_ini: null
mu: null

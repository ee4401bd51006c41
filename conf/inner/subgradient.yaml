# the subgradient method
name: subgradient

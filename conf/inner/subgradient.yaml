name: subgradient

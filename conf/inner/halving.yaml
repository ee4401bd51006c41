name: halving

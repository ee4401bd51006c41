# stops once the duality gap is below the descent
name: gap
lam: null
share: 1.0

name: pldca
lam: 1.0

# proximal DCA, solved exactly
name: pldca
lam: 1.0

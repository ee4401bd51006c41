# tPLDCA that measures its own parameters
name: tpldca_auto
sigma: 0.5
share: 3.0

# error relative to the last step (Yang, Hu and Toh)
name: sc2
lam: 1.0
growth: 10.0
sigma: 0.09

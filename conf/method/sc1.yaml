# error relative to this step (Yang, Hu and Toh)
name: sc1
lam: 1.0
growth: 10.0
sigma: 0.9

# denoising or deblurring a picture
name: imaging
x0: null
start: 0
draw: 0
data: synthetic
task: denoise
penalty: l1_l2
weight: null
shape: null
size: null
noise: null
blur: 1.5
seed: 0

# conjugate gradients
name: cg

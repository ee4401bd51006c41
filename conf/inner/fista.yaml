# accelerated proximal gradient
name: fista

# proximal gradient
name: ista

name: ista

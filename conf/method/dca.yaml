name: dca

# an interior-point method
name: interior

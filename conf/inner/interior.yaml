name: interior

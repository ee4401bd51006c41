# proximal DCA with extrapolation
name: pdcae
restart: 200

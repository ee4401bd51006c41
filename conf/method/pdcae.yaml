name: pdcae
restart: 200

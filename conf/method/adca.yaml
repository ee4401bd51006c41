# accelerated DCA
name: adca
lam: null
window: 5

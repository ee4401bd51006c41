# classical DCA, solved exactly
name: dca

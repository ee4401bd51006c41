# accelerated gradient on the dual
name: dual

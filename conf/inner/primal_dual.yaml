# the Condat-Vũ splitting
name: primal_dual

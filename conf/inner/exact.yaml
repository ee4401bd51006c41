# a closed form, or a QP or conic solver
name: exact

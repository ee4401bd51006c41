# halves its distance to the solution
name: halving

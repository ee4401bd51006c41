# dual coordinate ascent, for sums of hinges
name: dual_coordinate

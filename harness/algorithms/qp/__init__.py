"""QPs with maxima of affine pieces, which exact steps and projections both reduce to."""

# the best that fits
name: auto

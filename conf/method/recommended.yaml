# what our evidence says to run
name: recommended

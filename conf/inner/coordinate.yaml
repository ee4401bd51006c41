# coordinate descent on working sets
name: coordinate

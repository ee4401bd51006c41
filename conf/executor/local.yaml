# this machine's cores
name: local

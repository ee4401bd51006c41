# a Dask cluster
name: dask
address: null  # of a scheduler; null starts a cluster of `jobs` workers on 127.0.0.1

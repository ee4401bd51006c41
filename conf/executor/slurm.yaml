# a SLURM job array
name: slurm
cluster: slurm   # or local, which starts plain processes
shards: 16       # jobs in the array
cpus: 1          # workers in each job
minutes: 60      # time limit of each job
mem_gb: null
partition: null  # one, or several: a,b
sbatch: null     # other options, such as {account: abc}

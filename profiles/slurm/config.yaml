# snakemake --profile profiles/slurm
default-resources:
  # Edit these two, or delete a line to take the cluster's default.
  - slurm_partition=CHANGE_ME
  - slurm_account=CHANGE_ME

executor: slurm
jobs: 200
local-cores: 2
retries: 2 # each with twice the memory and time
latency-wait: 60
slurm-status-command: squeue # works with or without accounting

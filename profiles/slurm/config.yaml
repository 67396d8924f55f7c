# snakemake --profile profiles/slurm
default-resources:
  # Edit these two, or delete a line to take the cluster's default.
  - slurm_partition=CHANGE_ME
  - slurm_account=CHANGE_ME

executor: slurm
jobs: 200
local-cores: 2
retries: 2 # each with twice the estimated memory and time
latency-wait: 60

# Busy clusters ration squeue, so it is asked about jobs only where sacct has no accounts to read.
__use_yte__: true
__definitions__:
  - from subprocess import getstatusoutput
  - has_accounts = getstatusoutput("timeout 30 sacct -X --starttime now")[0] == 0
slurm-status-command: ?"sacct" if has_accounts else "squeue"

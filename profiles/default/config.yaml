# Snakemake applies this to every run, with or without --profile.
keep-going: true
rerun-incomplete: true
# Files are named by what they depend on, so their times tell all that is left to tell.
rerun-triggers: mtime
# gbirr holds a lock of its own, which ends with its process and so never needs unlocking.
nolock: true
scheduler: greedy
quiet: [reason, host]

use rule energy as cleave with:
    input:
        prerequisites("cleave"),
    output:
        receipt("cleave"),
    log:
        job_log("cleave"),
    priority: 3
    threads: job_threads("cleave")
    resources:
        **job_resources("cleave"),
    message:
        "Cleaving boundaries, batch {wildcards.job}"


use rule energy as segregate with:
    input:
        prerequisites("segregate"),
    output:
        receipt("segregate"),
    log:
        job_log("segregate"),
    priority: 3
    threads: job_threads("segregate")
    resources:
        **job_resources("segregate"),
    message:
        "Relaxing solutes, batch {wildcards.job}"


use rule energy as check_sites with:
    input:
        prerequisites("check_sites"),
    output:
        receipt("check_sites"),
    log:
        job_log("check_sites"),
    threads: job_threads("check_sites")
    resources:
        **job_resources("check_sites"),
    message:
        "Checking sites in LAMMPS, batch {wildcards.job}"

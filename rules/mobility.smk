# Later stages come first, so that boundaries are finished one by one.
use rule energy as equilibrate with:
    input:
        prerequisites("equilibrate"),
    output:
        receipt("equilibrate"),
    log:
        job_log("equilibrate"),
    priority: 1
    threads: job_threads("equilibrate")
    resources:
        **job_resources("equilibrate"),
    message:
        "Equilibrating, batch {wildcards.job}"


use rule energy as drive with:
    input:
        prerequisites("drive"),
    output:
        receipt("drive"),
    log:
        job_log("drive"),
    priority: 2
    threads: job_threads("drive")
    resources:
        **job_resources("drive"),
    message:
        "Driving boundaries, batch {wildcards.job}"

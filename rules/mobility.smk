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
    params:
        **job_params("equilibrate"),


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
    params:
        **job_params("drive"),


if not IN_CLUSTER_JOB:
    TABLES += ["mobilities.csv", "velocities.csv"]
    if CAMPAIGN.config.mobility.enabled and len(CAMPAIGN.config.mobility.temperatures_K) > 1:
        FIGURES += figure_files("figures/arrhenius")

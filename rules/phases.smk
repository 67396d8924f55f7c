use rule energy as phases with:
    input:
        prerequisites("phases"),
    output:
        receipt("phases"),
    log:
        job_log("phases"),
    priority: 1
    threads: job_threads("phases")
    resources:
        **job_resources("phases"),
    params:
        **job_params("phases"),


use rule energy as phase with:
    input:
        prerequisites("phase"),
    output:
        receipt("phase"),
    log:
        job_log("phase"),
    priority: 1
    threads: job_threads("phase")
    resources:
        **job_resources("phase"),
    params:
        **job_params("phase"),


if not IN_CLUSTER_JOB and CAMPAIGN.config.wants_phases:
    TABLES += ["phases.csv"]

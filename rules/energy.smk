# The rules of all other stages derive from this one.
rule energy:
    input:
        prerequisites("energy"),
    output:
        receipt("energy"),
    log:
        job_log("energy"),
    conda:
        ENVIRONMENT
    threads: job_threads("energy")
    resources:
        **job_resources("energy"),
    params:
        **job_params("energy"),
    message:
        "Batch {wildcards.job} of {params.work}"
    shell:
        "{params.script:q} {output:q} {resources.attempt} {params.retries} {params.forced_by} "
        "> {log:q} 2>&1"


use rule energy as guide with:
    input:
        prerequisites("guide"),
    output:
        receipt("guide"),
    log:
        job_log("guide"),
    threads: job_threads("guide")
    resources:
        **job_resources("guide"),
    params:
        **job_params("guide"),

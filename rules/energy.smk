rule energy:
    input:
        prerequisites("energy"),
    output:
        receipt("energy"),
    log:
        job_log("energy"),
    threads: job_threads("energy")
    resources:
        **job_resources("energy"),
    params:
        script=script("simulate.py"),
        retries=RETRIES,
    message:
        "Searching for structures, batch {wildcards.job}"
    shell:
        "{params.script:q} {output:q} {resources.attempt} {params.retries} > {log:q} 2>&1"

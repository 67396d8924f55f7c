rule guide:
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
        script=script("simulate.py"),
        retries=RETRIES,
    message:
        "Fitting the guide"
    shell:
        "{params.script:q} {output:q} {resources.attempt} {params.retries} > {log:q} 2>&1"

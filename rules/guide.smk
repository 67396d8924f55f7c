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
    message:
        "Fitting the guide"

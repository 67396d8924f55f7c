use rule energy as diffuse with:
    input:
        prerequisites("diffuse"),
    output:
        receipt("diffuse"),
    log:
        job_log("diffuse"),
    priority: 2
    threads: job_threads("diffuse")
    resources:
        **job_resources("diffuse"),
    params:
        **job_params("diffuse"),


if not IN_CLUSTER_JOB and CAMPAIGN.config.diffusion.enabled:
    TABLES += ["diffusivities.csv"]
    FIGURES += figure_files("figures/diffusion")

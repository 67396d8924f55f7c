use rule energy as free_energy with:
    input:
        prerequisites("free_energy"),
    output:
        receipt("free_energy"),
    log:
        job_log("free_energy"),
    priority: 2
    threads: job_threads("free_energy")
    resources:
        **job_resources("free_energy"),
    params:
        **job_params("free_energy"),


if not IN_CLUSTER_JOB and CAMPAIGN.config.free_energy.enabled:
    TABLES += ["free_energies.csv", "transitions.csv"]
    FIGURES += figure_files("figures/free_energy")

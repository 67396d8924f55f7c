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
    params:
        **job_params("cleave"),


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
    params:
        **job_params("segregate"),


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
    params:
        **job_params("check_sites"),


use rule energy as interact with:
    input:
        prerequisites("interact"),
    output:
        receipt("interact"),
    log:
        job_log("interact"),
    threads: job_threads("interact")
    resources:
        **job_resources("interact"),
    params:
        **job_params("interact"),


use rule energy as mix with:
    input:
        prerequisites("mix"),
    output:
        receipt("mix"),
    log:
        job_log("mix"),
    threads: job_threads("mix")
    resources:
        **job_resources("mix"),
    params:
        **job_params("mix"),


if not IN_CLUSTER_JOB and CAMPAIGN.config.segregation.interacting.enabled:
    TABLES += ["equilibria.csv"]
    FIGURES += figure_files("figures/solutes", ["profiles"])

if not IN_CLUSTER_JOB and CAMPAIGN.config.solutes:
    TABLES += ["sites.csv", "spectra.csv", "isotherms.csv"]
    FIGURES += figure_files("figures/solutes", CAMPAIGN.config.solutes)
    FIGURES += figure_files("figures/solutes/trends")

    rule spectra:
        """Stop once the solutes have their tables and figures."""
        input:
            f"{ROOT}/spectra.csv",
            FIGURES,

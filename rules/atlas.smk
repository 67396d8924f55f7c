use rule energy as entropy with:
    input:
        prerequisites("entropy"),
    output:
        receipt("entropy"),
    log:
        job_log("entropy"),
    threads: job_threads("entropy")
    resources:
        **job_resources("entropy"),
    params:
        **job_params("entropy"),


if not IN_CLUSTER_JOB and CAMPAIGN.config.wants_model:
    from gbirr.properties.atlas.fitting import can_fit

    AFTER_THE_ENERGIES.append(
        lambda wildcards: (
            rules.model.output if can_fit(read_plan(Path(plan_file(wildcards))).rows) else []
        )
    )

    rule model:
        input:
            receipts_of("energy"),
            receipts_of("entropy"),
            plan=plan_file,
        output:
            f"{ROOT}/model.json",
            [
                report(path, category="2 Trends")
                for path in figure_files(
                    "figures/model", ["cross_validation", "tilts_and_twists", "plane_maps"]
                )
            ],
            due_with_a_new_plan("model"),
        log:
            f"{ROOT}/logs/model.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            script=script("model.py"),
        message:
            "Fitting the model"
        shell:
            "{params.script:q} {input.plan:q} > {log:q} 2>&1"

def model_files(wildcards):
    if not CAMPAIGN.config.wants_model:
        return []
    from gbirr.model.fitting import FEWEST_BOUNDARIES  # slow to import

    picks = {row["id"] for row in read_plan(Path(plan_file(wildcards))).rows if row["sigma"] > 1}
    return rules.model.output if len(picks) >= FEWEST_BOUNDARIES else []


rule model:
    input:
        plan_file,
        lambda wildcards: receipts(wildcards, "energy"),
    output:
        f"{ROOT}/model.json",
        [
            report(f"{ROOT}/figures/model/{name}.{extension}", category="2 Trends")
            for name in ("cross_validation", "tilts_and_twists", "plane_maps")
            for extension in dict.fromkeys(CAMPAIGN.config.plots.formats)
        ],
        due_with_a_new_plan("model"),
    log:
        f"{ROOT}/logs/model.log",
    localrule: True
    params:
        script=script("model.py"),
    message:
        "Fitting the model"
    shell:
        "{params.script:q} {input[0]:q} > {log:q} 2>&1"

CHARACTERS = [[each.characters_path] for each in CAMPAIGN.tables]
CANDIDATES = [each.candidates_files for each in CAMPAIGN.tables]


rule bulk:
    """Relax the perfect crystal. A campaign of an earlier release is first brought up to date."""
    output:
        CAMPAIGN.bulk_path,
    log:
        f"{ROOT}/logs/bulk.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("bulk.py"),
        campaign=lambda wildcards: CAMPAIGN.request,
    message:
        "Relaxing the perfect crystal"
    shell:
        "{params.script:q} {params.campaign:q} {output:q} > {log:q} 2>&1"


use rule bulk as characters with:
    input:
        standing(rules.bulk.output),
    output:
        to_make(CHARACTERS),
    log:
        f"{ROOT}/logs/characters.log",
    localrule: True
    params:
        script=script("characters.py"),
        campaign=lambda wildcards: CAMPAIGN.request,
    message:
        "Generating characters"


use rule bulk as pre_evaluate with:
    input:
        CHARACTERS,
    output:
        to_make(CANDIDATES),
    log:
        f"{ROOT}/logs/pre_evaluate.log",
    localrule: True
    params:
        script=script("pre_evaluate.py"),
        campaign=lambda wildcards: CAMPAIGN.request,
    message:
        "Finding each character's smallest cell"


checkpoint select:
    """Pick by the threshold and Eq. 7, and plan the simulations."""
    input:
        standing([CAMPAIGN.bulk_path, *(path for files in CANDIDATES for path in files)]),
    output:
        plan=RUN.plan_path,
    log:
        f"{ROOT}/logs/select.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("select_boundaries.py"),
        campaign=lambda wildcards: CAMPAIGN.request,
    message:
        "Selecting boundaries"
    shell:
        "{params.script:q} {params.campaign:q} {output.plan:q} > {log:q} 2>&1"


rule show_selection:
    input:
        plan_file,
    output:
        report(f"{ROOT}/selection.csv", category="1 Selection"),
        [report(path, category="1 Selection") for path in figure_files("figures/selection")],
    log:
        f"{ROOT}/logs/show_selection.log",
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("show_selection.py"),
    message:
        "Plotting the selection"
    shell:
        "{params.script:q} {input:q} > {log:q} 2>&1"

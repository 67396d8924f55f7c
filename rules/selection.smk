CHARACTERS = [[each.characters_path] for each in CAMPAIGN.tables]
CANDIDATES = [each.candidates_files for each in CAMPAIGN.tables]


def to_make(families):
    """Only the files of the families that lack one, since Snakemake first deletes every output."""
    lacking = [files for files in families if not all(map(Path.exists, files))]
    return [path for files in lacking or families for path in files]


rule characters:
    """Generate each family's boundary characters."""
    output:
        to_make(CHARACTERS),
    log:
        f"{ROOT}/logs/characters.log",
    localrule: True
    params:
        script=script("characters.py"),
        campaign=CAMPAIGN.request,
    message:
        "Generating characters"
    shell:
        "{params.script:q} {params.campaign:q} {output:q} > {log:q} 2>&1"


use rule characters as pre_evaluate with:
    input:
        CHARACTERS,
    output:
        to_make(CANDIDATES),
    log:
        f"{ROOT}/logs/pre_evaluate.log",
    localrule: True
    params:
        script=script("pre_evaluate.py"),
        campaign=CAMPAIGN.request,
    message:
        "Finding each character's smallest cell"


checkpoint select:
    """Pick by the threshold and Eq. 7, and plan the simulations."""
    input:
        # A plan that fits the config stands, even if these are made again or an old release had none.
        [ancient(f) for fs in CANDIDATES for f in fs if f.exists() or not RUN.plan_path.exists()],
    output:
        plan=RUN.plan_path,
    log:
        f"{ROOT}/logs/select.log",
    localrule: True
    params:
        script=script("select_boundaries.py"),
        campaign=CAMPAIGN.request,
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
    params:
        script=script("show_selection.py"),
    message:
        "Plotting the selection"
    shell:
        "{params.script:q} {input:q} > {log:q} 2>&1"

rule energy:
    input:
        prerequisites("energy"),
    output:
        f"{ROOT}/plans/{{plan}}/energy-{{job}}.done",
    log:
        f"{ROOT}/logs/energy-{{plan}}-{{job}}.log",
    resources:
        **job_resources("energy"),
    params:
        script=script("simulate.py"),
        potential=CAMPAIGN.potential.files,
    message:
        "Searching for structures, batch {wildcards.job}"
    shell:
        "{params.script:q} {output:q} {params.potential:q} 2>&1 | tee {log:q} >&2"


rule energies:
    """Stop before mobility."""
    input:
        rules.selection.input,
        lambda wildcards: receipts(wildcards, "energy"),
    message:
        "The energy stage is over"

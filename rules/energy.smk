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
        retries_left=retries_left,
    message:
        "Searching for structures, batch {wildcards.job}"
    shell:
        "{params.script:q} {output:q} {params.retries_left} > {log:q} 2>&1"

rule bulk:
    output:
        CAMPAIGN.bulk_path,
    log:
        f"{ROOT}/logs/bulk.log",
    localrule: True
    params:
        script=script("bulk.py"),
        campaign=CAMPAIGN.request,
    message:
        "Relaxing the perfect crystal"
    shell:
        "{params.script:q} {params.campaign:q} 2>&1 | tee {log:q}"


rule pre_evaluate:
    input:
        rules.bulk.output,
    output:
        f"{ROOT}/candidates/{{family}}.csv",
    log:
        f"{ROOT}/logs/candidates-{{family}}.log",
    localrule: True
    params:
        script=script("pre_evaluate.py"),
        campaign=CAMPAIGN.request,
    message:
        "Pre-evaluating the candidates of {wildcards.family}"
    shell:
        "{params.script:q} {params.campaign:q} {output:q} 2>&1 | tee {log:q}"

rule table:
    input:
        receipts,
        plan=plan_file,
    output:
        due_with_a_new_plan("table"),
        **{Path(name).stem: report(f"{ROOT}/{name}", category="3 Tables") for name in TABLES},
    log:
        f"{ROOT}/logs/table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("table.py"),
    message:
        "Writing the tables"
    shell:
        "{params.script:q} {input.plan:q} > {log:q} 2>&1"


use rule table as figures with:
    output:
        [report(path, category="2 Trends") for path in figure_files("figures") + FIGURES],
        due_with_a_new_plan("figures"),
    log:
        f"{ROOT}/logs/figures.log",
    localrule: True
    params:
        script=script("figures.py"),
    message:
        "Drawing the figures"


use rule table as sheets with:
    output:
        report(f"{ROOT}/boundaries.html", category="3 Tables"),
        report(
            directory(f"{ROOT}/sheets"),
            patterns=["{id}.png"],
            labels={"boundary": "{id}"},
            category="4 Boundaries",
        ),
        due_with_a_new_plan("sheets"),
    log:
        f"{ROOT}/logs/sheets.log",
    localrule: True
    params:
        script=script("sheets.py"),
    message:
        "Drawing a sheet for each boundary"

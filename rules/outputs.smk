MOBILITY = CAMPAIGN.config.mobility
ARRHENIUS = figure_files("figures/arrhenius") * (
    MOBILITY.enabled and len(MOBILITY.temperatures_K) > 1
)
TABLES = ["boundaries.csv", "mobilities.csv", "velocities.csv", "special_test.csv"]


rule table:
    input:
        plan_file,
        receipts,
    output:
        [report(f"{ROOT}/{name}", category="3 Tables") for name in TABLES],
        report(ROOT + "/resolved_config.yaml", category="3 Tables"),
    log:
        ROOT + "/logs/table.log",
    localrule: True
    params:
        script=script("table.py"),
        root=ROOT,
    message:
        "Writing the tables"
    shell:
        "{params.script:q} {params.root:q} 2>&1 | tee {log:q}"


use rule table as figures with:
    output:
        [report(path, category="2 Trends") for path in figure_files("figures") + ARRHENIUS],
    log:
        ROOT + "/logs/figures.log",
    params:
        script=script("figures.py"),
        root=ROOT,
    message:
        "Drawing the figures"


use rule table as sheets with:
    output:
        report(ROOT + "/boundaries.html", category="3 Tables"),
        report(directory(ROOT + "/sheets"), patterns=["{id}.png"], category="4 Boundaries"),
    log:
        ROOT + "/logs/sheets.log",
    params:
        script=script("sheets.py"),
        root=ROOT,
    message:
        "Drawing a sheet for each boundary"

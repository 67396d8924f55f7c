from gbirr.campaign.derived import SOLUTE_TABLES, TABLES

MOBILITY = CAMPAIGN.config.mobility
ARRHENIUS = figure_files("figures/arrhenius") * (
    MOBILITY.enabled and len(MOBILITY.temperatures_K) > 1
)
SOLUTE_FIGURES = figure_files("figures/solutes/trends") + [
    f"{ROOT}/figures/solutes/{solute}.{extension}"
    for solute in CAMPAIGN.config.solutes
    for extension in dict.fromkeys(CAMPAIGN.config.plots.formats)
]


rule table:
    input:
        plan_file,
        receipts,
    output:
        [report(f"{ROOT}/{name}", category="3 Tables") for name in TABLES],
        due_with_a_new_plan("table"),
    log:
        f"{ROOT}/logs/table.log",
    localrule: True
    params:
        script=script("table.py"),
    message:
        "Writing the tables"
    shell:
        "{params.script:q} {input[0]:q} > {log:q} 2>&1"


use rule table as figures with:
    output:
        [report(path, category="2 Trends") for path in figure_files("figures") + ARRHENIUS],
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


use rule table as spectra with:
    output:
        [report(f"{ROOT}/{name}", category="3 Tables") for name in SOLUTE_TABLES],
        [report(path, category="2 Trends") for path in SOLUTE_FIGURES],
        due_with_a_new_plan("spectra"),
    log:
        f"{ROOT}/logs/spectra.log",
    localrule: True
    params:
        script=script("spectra.py"),
    message:
        "Writing the solutes' tables and figures"

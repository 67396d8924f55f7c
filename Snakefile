from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/energy.smk"


for name in PROPERTIES:

    include: f"rules/{name}.smk"


# A cluster's job needs only the rules that simulate.
if not IN_CLUSTER_JOB:

    include: "rules/selection.smk"
    include: "rules/outputs.smk"
    include: "rules/targets.smk"

    rule all:
        default_target: True
        input:
            rules.selection.input,
            receipts,
            rules.table.output,
            rules.figures.output,
            *AFTER_THE_ENERGIES,
        message:
            "All stages are over"

from snakemake.utils import min_version

min_version("9.27")


include: "rules/config.smk"


# The rules of the other stages derive from `energy`.
for group in dict.fromkeys(["energy", *GROUPS]):

    include: f"rules/{group}.smk"


# A cluster's job needs only the rules that simulate.
if not IN_CLUSTER_JOB:

    include: "rules/selection.smk"
    include: "rules/outputs.smk"
    include: "rules/model.smk"
    include: "rules/targets.smk"

    rule all:
        default_target: True
        input:
            rules.selection.input,
            receipts,
            rules.table.output,
            rules.figures.output,
            rules.spectra.output if CAMPAIGN.config.solutes else [],
            model_files,
        message:
            "All stages are over"

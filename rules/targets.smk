rule selection:
    """Stop after selection: the picks, their atom counts and their cost."""
    input:
        plan_file,
        rules.show_selection.output,
    message:
        "Selection is over"


rule energies:
    """Stop before mobility."""
    input:
        rules.selection.input,
        lambda wildcards: receipts(wildcards, "energy"),
        model_files,
    message:
        "The energy stage is over"


onstart:
    brief_cluster_jobs()
    RUN.start(sorted(workflow.dag_settings.targets), workflow.resource_settings.cores)


onsuccess:
    RUN.conclude(complete=True)


onerror:
    RUN.conclude(complete=False)

rule selection:
    """Stop after selection: the picks, their atom counts and their cost."""
    input:
        CANDIDATES,
        plan_file,
        rules.show_selection.output,
    message:
        "Selection is over"


rule fit:
    """Stop once the guide is fitted."""
    input:
        rules.selection.input,
        receipts_of("guide"),
    message:
        "The guide is fitted"


rule energies:
    """Stop once the structures are found."""
    input:
        rules.selection.input,
        receipts_of("energy"),
        *AFTER_THE_ENERGIES,
    message:
        "The energy stage is over"


onstart:
    snakemake_state.hide_config_from_jobs(workflow)
    snakemake_state.handle_sigterm_in_a_thread(workflow)
    RUN.start(
        snakemake_state.targets(workflow), snakemake_state.cores(workflow), terms()["forced"]
    )


onsuccess:
    RUN.conclude(complete=True)


onerror:
    RUN.conclude(complete=False)

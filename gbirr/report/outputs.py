"""All tables and figures of a campaign."""

from gbirr.results.tables import Results


def draw_figures(results: Results) -> None:
    from gbirr.report.chapter import chapters_of, save_plot  # slow to import
    from gbirr.report.trends import trend_of

    for family in results.plan.families:
        save_plot(trend_of(results, family), results.root, results.plan)
    for chapter in chapters_of(results):
        chapter.draw_files()


def write_outputs(results: Results) -> None:
    results.write_tables()
    draw_figures(results)

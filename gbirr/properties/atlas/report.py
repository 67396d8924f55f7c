"""The model in the figures and the report."""

from collections.abc import Iterator
from functools import partial

from gbirr.properties.atlas.figures import MODEL_FIGURES, draw_model
from gbirr.properties.atlas.tables import (
    FIGURES,
    current_model,
    discard_contradicted_model,
    stored_model,
    why_no_model,
)
from gbirr.report.chapter import Chapter, Plot
from gbirr.report.page.sources import cite
from gbirr.results.tables import Results


class ModelChapter(Chapter):
    sources = {
        "process": "C. E. Rasmussen and C. K. I. Williams, Gaussian Processes for Machine "
        "Learning, MIT Press, 2006.",
    }

    def plots(self) -> Iterator[Plot]:
        model = current_model(self.results)
        for name, (draw, size_in) in MODEL_FIGURES.items() if model else ():
            title = f"Trends of the model: {name.replace('_', ' ')}"
            yield Plot(f"model/{name}", title, partial(draw, model=model), size_in)

    def draw_files(self) -> None:
        """A model outlives a new plan, and goes on answering while its atlas grows."""
        discard_contradicted_model(self.results)

    def finish(self) -> None:
        if self.plan.config["model"] and not why_no_model(self.results):
            write_model(self.results)

    def methods(self) -> Iterator[str]:
        return _methods(self.results)


CHAPTER = ModelChapter


def write_model(results: Results) -> None:
    """With its figures."""
    draw_model(stored_model(results), results.root / FIGURES, **results.plan.config["plots"])


def _methods(results: Results) -> Iterator[str]:
    if model := current_model(results):
        errors = model.random_check or model.cross_validation
        tested = f"the {len(model.table)} simulated boundaries"
        if model.random_check:
            tested = f"the {model.random_check['count']} random boundaries"
        yield (
            "We interpolated γ over the five degrees of freedom by a Gaussian "
            f"process{cite('process')} on the matching of the two grains' lattice planes, within "
            f"a Read–Shockley envelope. Left out in turn, {tested} were predicted with a mean "
            f"absolute error of {errors['mean_absolute_error_mJ_m2']:.1f} mJ/m² and a root mean "
            f"square error of {errors['root_mean_square_error_mJ_m2']:.1f} mJ/m²."
        )
        if not model.random_check:
            yield "These cells are small, and the error for random boundaries is likely larger."

"""γ against the temperature."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gbirr.report.style import ENERGY_LABEL, GREY, PHASE_COLOURS, literal

_MOST_NAMED = 10
_TEMPERATURE_LABEL = "$T$ (K)"


def draw_phases(found: dict[str, Any], figure: Figure) -> None:
    """Of one boundary. Phases differ by little, so a second panel has them against the first."""
    curves = found["curves"]
    panels = np.atleast_1d(figure.subplots(1, 1 + (len(curves) > 1)))
    figure.suptitle(literal(found["label"]))
    longest = max(curves, key=lambda each: len(each["temperatures_K"]))
    for index, curve in enumerate(curves):
        temperatures_K, values = curve["temperatures_K"], np.array(curve["values_mJ_m2"])
        label = "lowest structure" if curve["phase"] is None else f"phase {curve['phase']}"
        label += f": {curve['ending']}".partition(";")[0] if curve["ending"] else ""
        base = np.array(longest["values_mJ_m2"])[: len(values)]
        colour = PHASE_COLOURS[(curve["phase"] or index) % len(PHASE_COLOURS)]
        for axes, own in zip(panels, (values, values - base), strict=False):
            errors = np.array(curve["errors_mJ_m2"])
            axes.fill_between(
                temperatures_K, own - errors, own + errors, color=colour, alpha=0.2, lw=0
            )
            axes.plot(temperatures_K, own, color=colour, label=label)
            if curve["ending"] or len(own) == 1:
                axes.plot(temperatures_K[-1], own[-1], "x", color=colour)
    panels[0].set(xlabel=_TEMPERATURE_LABEL, ylabel=ENERGY_LABEL)
    panels[0].legend()
    for axes in panels[1:]:
        axes.set(
            xlabel=_TEMPERATURE_LABEL, ylabel=rf"$\gamma$ less phase {longest['phase']}'s (mJ/m²)"
        )
        _mark_transitions(axes, found["transitions"])


def draw_family(name: str, found: Sequence[dict[str, Any]], figure: Figure) -> None:
    """Each boundary's lowest phase."""
    axes = figure.subplots()
    for each in found:
        longest = max((curve["temperatures_K"] for curve in each["curves"]), key=len)
        lowest = np.full(len(longest), np.inf)
        for values in (curve["values_mJ_m2"] for curve in each["curves"]):
            lowest[: len(values)] = np.minimum(lowest[: len(values)], values)
        (line,) = axes.plot(longest, lowest, label=each["label"])
        changes_K = [change["temperature_K"] for change in each["transitions"]]
        axes.plot(changes_K, np.interp(changes_K, longest, lowest), "o", color=line.get_color())
    figure.suptitle(literal(name))
    axes.set(xlabel=_TEMPERATURE_LABEL, ylabel=ENERGY_LABEL)
    if any(each["transitions"] for each in found):
        axes.set_title("● change of phase", loc="right", fontsize=7.5)
    if 0 < len(found) <= _MOST_NAMED:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _mark_transitions(axes: Axes, transitions: list[dict[str, Any]]) -> None:
    for each in transitions:
        axes.axvline(each["temperature_K"], color=GREY, ls="--", zorder=0)
    text = "{from_phase} → {to_phase} at {temperature_K:.0f} ± {temperature_err_K:.0f} K"
    titles = [text.format(**each) for each in transitions] or ["no change of phase"]
    axes.set_title("; ".join(titles), loc="right", fontsize=7.5)

"""What a run of a boundary has seen: its excess of each element, and its profile."""

from dataclasses import dataclass, field, replace

import numpy as np

from gbirr.alloying.run import Alloying, Swept
from gbirr.structures.grain import Array

_BLOCKS, BIN_A = 8, 1.0


@dataclass(frozen=True)
class Zones:
    """The boundary lies within `core_A` of its height, and is felt to `window_A`.

    Every edge fades over one period of its grain, so that it gives holes and atoms the same share.
    """

    height_A: float
    core_A: float
    window_A: float
    rim_A: float  # the window's outermost part, which should add nothing to an excess
    grains_A: tuple[float, float]  # the heights between which no cap is felt
    periods_A: tuple[float, float]

    def shares(self, z_A: Array) -> tuple[Array, Array]:
        """Of each point in the window, and in the grains outside it."""

        def within(low_A: float, high_A: float) -> Array:
            inside = np.minimum(
                (z_A - low_A) / self.periods_A[0], (high_A - z_A) / self.periods_A[1]
            )
            return np.asarray(np.clip(inside + 0.5, 0, 1))

        whole = within(*self.grains_A)
        window = np.minimum(
            whole, within(self.height_A - self.window_A, self.height_A + self.window_A)
        )
        return window, whole - window

    def with_the_rim(self, z_A: Array) -> Array:
        window, grains = self.shares(z_A)
        inner = replace(self, window_A=self.window_A - self.rim_A).shares(z_A)[0]
        return np.array([window, grains, window - inner])


@dataclass
class Tally:
    """A row for each sweep. `boosts` are what the run has added to each potential, in kT.

    An element that would hardly ever be in the cell is boosted, and each sweep weighted back.
    """

    boosts: Array
    excesses: list[Array] = field(default_factory=list)
    in_the_rim: list[Array] = field(default_factory=list)
    in_grains: list[Array] = field(default_factory=list)
    counts: list[np.ndarray] = field(default_factory=list)
    profiles: list[np.ndarray] = field(default_factory=list)

    def add(self, run: Alloying, swept: Swept, potentials_eV: Array, zones: Zones) -> None:
        positions_A, elements = run.mobile
        kinds, z_A = len(potentials_eV), positions_A[:, 2]
        found = zones.with_the_rim(z_A) @ np.eye(kinds)[elements]
        if not self.boosts.any():  # what a trial might have given has less noise than what it gave
            unlucky = swept.shares(potentials_eV, run.kT_eV) - np.eye(kinds)[swept.after]
            found += zones.with_the_rim(swept.points_A[:, 2]) @ unlucky
        window, grains, rim = found
        in_sites = ~run.mixture.between
        self.in_grains.append(grains / grains[in_sites].sum())
        self.excesses.append(window - window[in_sites].sum() * self.in_grains[-1])
        self.in_the_rim.append(rim - rim[in_sites].sum() * self.in_grains[-1])
        self.counts.append(run.counts)
        half = int(zones.window_A / BIN_A) + 3
        bins = np.rint((z_A - zones.height_A) / BIN_A).astype(int) + half
        seen = (bins >= 0) & (bins <= 2 * half)
        self.profiles.append(
            np.bincount(
                bins[seen] * kinds + elements[seen], minlength=(2 * half + 1) * kinds
            ).reshape(-1, kinds)
        )

    def mean(self, rows: list[Array], skipped: float) -> tuple[Array, Array]:
        """With its error from blocks, after the first share of the run."""
        first = int(skipped * len(rows))
        values, logs = np.array(rows[first:], float), -np.array(self.counts[first:]) @ self.boosts
        weights = np.exp(logs - logs.max())
        mean = np.average(values, axis=0, weights=weights)
        pulls = (weights * (values - mean).T).T / weights.sum()
        blocks = [each.sum(axis=0) for each in np.array_split(pulls, _BLOCKS)]
        return mean, np.linalg.norm(blocks, axis=0) * np.sqrt(_BLOCKS / (_BLOCKS - 1))

    def response(self, skipped: float) -> Array:
        """How much each excess grows with each potential, in kT."""
        mean, counts = (self.mean(rows, skipped)[0] for rows in (self.excesses, self.counts))
        rows = [
            np.outer(x - mean, n - counts) for x, n in zip(self.excesses, self.counts, strict=True)
        ]
        return self.mean(rows, skipped)[0]

    def empty_share(self, skipped: float) -> float:
        """Of the sweeps that had no boosted atom. Without those, no weight can undo the boost."""
        counts = np.array(self.counts[int(skipped * len(self.counts)) :])
        return float(np.mean(~counts[:, self.boosts > 0].any(axis=1)))

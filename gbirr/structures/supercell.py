"""Supercells of a boundary's primitive cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Supercell(NamedTuple):
    """The edges along_w·w and shear·w + along_v·v, with 0 ≤ shear < along_w.

    That is the Hermite normal form, so each sublattice is written in just one way.
    """

    along_w: int = 1
    along_v: int = 1
    shear: int = 0

    def __str__(self) -> str:
        return f"{self.along_w}x{self.along_v}" + f"+{self.shear}" * bool(self.shear)

    @classmethod
    def read(cls, text: str) -> "Supercell":
        return cls(*map(int, text.replace("+", "x").split("x")))

    @classmethod
    def spanned_by(cls, steps: NDArray[np.int64]) -> "Supercell":
        """Each row is an edge, in steps along w and v."""
        cells = round(abs(np.linalg.det(steps)))
        return next(each for each in supercells_of(cells) if not each.cell_index(steps).any())

    @property
    def cells(self) -> int:
        return self.along_w * self.along_v

    @property
    def matrix(self) -> NDArray[np.int64]:
        return np.array([[self.along_w, 0], [self.shear, self.along_v]])

    def cell_index(self, steps: NDArray[np.int64]) -> NDArray[np.int64]:
        """Which of the supercell's primitive cells lies at each row of steps along w and v."""
        turns, along_v = np.divmod(steps[:, 1], self.along_v)
        return (steps[:, 0] - turns * self.shear) % self.along_w * self.along_v + along_v

    def shares_an_edge(self, other: "Supercell") -> bool:
        """Whether one of this cell's short edges is a period of the other too."""
        w, v = self.matrix
        return bool(np.any(other.cell_index(np.array([w, v, v - w])) == 0))

    def times(self, other: "Supercell") -> "Supercell":
        """`other`, taken as a supercell of this one."""
        (along_w, _), (shear, along_v) = (other.matrix @ self.matrix).tolist()
        return Supercell(along_w, along_v, shear % along_w)


PRIMITIVE = Supercell()


def supercells_of(cells: int) -> list[Supercell]:
    """All that hold this many primitive cells.

    >>> [str(each) for each in supercells_of(2)]
    ['1x2', '2x1', '2x1+1']
    """
    widths = [width for width in range(1, cells + 1) if cells % width == 0]
    return [Supercell(width, cells // width, shear) for width in widths for shear in range(width)]

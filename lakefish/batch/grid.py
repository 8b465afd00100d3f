"""What `sweep` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..codegen import Array
from ..display import Table, Tabular
from ..errors import LakefishError
from ..model import Model
from ..names import Named

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Tabular):
    """The results of many runs. Every array has the shape to which the inputs broadcast.

    If ``times`` was given, ``grid["x"]`` is a state at the times ``grid.t``, on a last axis.

    Attributes:
        model: The model.
        inputs: The parameters that were given and the initial values, for each run.
        final: Each state at ``t_end``. It is NaN where the run failed.
        failed: The runs that blew up or became undefined.
        stiff: The runs that a stiff solver finished.
    """

    model: Model
    inputs: Named[Array]
    final: Named[Array]
    failed: NDArray[np.bool_]
    stiff: NDArray[np.bool_]
    t: Array
    values: Named[Array]

    def __getitem__(self, name: object) -> Array:
        if not self.t.size:
            raise LakefishError(
                "This sweep kept only the final states. Use .final, or give times=."
            )
        return self.values[name]

    def plot(self, ax: Axes | None = None, *, state: str | None = None) -> Axes:
        """Draw the final states against the one input that varies, or map one over two inputs."""
        from ..plotting.grid import draw_grid

        return draw_grid(self, ax, state)

    def _table(self) -> Table:
        good = [(name, values[~self.failed]) for name, values in self.final.items()]
        rows = [(name, v.min(), np.median(v), v.max()) for name, v in good if v.size]
        note = f"Runs: {self.failed.size:,}, of which {self.failed.sum():,} failed."
        return Table(["final state", "least", "median", "greatest"], rows, note=note)

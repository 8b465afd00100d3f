"""What `bifurcations` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..codegen import Array
from ..display import Table, Tabular
from ..model import Model
from ..names import Named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .envelope import Envelope


@dataclass(frozen=True)
class Bifurcation:
    """A parameter value at which the equilibria change in number or in stability.

    Attributes:
        kind: ``"fold"``, ``"hopf"``, or ``"transcritical"`` for any crossing of two branches,
            a pitchfork included.
        value: The parameter's value.
        state: The equilibrium.
        borders_stable: Whether a stable equilibrium begins or ends here. If not, the change is
            among unstable ones, and a simulation would not show it.
        period: At a Hopf point, the period of the small cycles that are born there.
    """

    kind: str
    value: float
    state: Named[float]
    borders_stable: bool
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria. ``branch["x"]`` is a state along it.

    Attributes:
        values: The parameter along the curve. It turns back at a fold.
        states: Each state along the curve.
        stable: Whether each point is stable. At a bifurcation it is False.
    """

    values: Array
    states: Named[Array]
    stable: NDArray[np.bool_]

    def __getitem__(self, name: object) -> Array:
        return self.states[name]


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Tabular):
    """The non-negative equilibria of a model, over a range of one parameter.

    Attributes:
        model: The model.
        parameter: The name of the parameter that varies.
        span: Its range.
        branches: The curves of equilibria.
        points: The bifurcations, in the order of their values.
        note: What may be missing.
    """

    model: Model
    parameter: str
    span: tuple[float, float]
    branches: tuple[Branch, ...]
    points: tuple[Bifurcation, ...]
    note: str

    @cached_property
    def cycles(self) -> tuple[Envelope, ...]:
        """The families of stable cycles that were found. They are computed when first used."""
        from .envelope import envelopes

        return envelopes(self)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        states: Sequence[str] | None = None,
        cycles: bool = True,
        unstable: bool = True,
    ) -> Axes:
        """Draw stable branches solid and unstable ones dashed, and shade the stable cycles.

        Args:
            ax: Axes to draw on.
            states: The states to draw. By default each has a panel, or with ``ax`` all share it.
            cycles: False saves the search for cycles.
            unstable: False draws only the stable branches, and the points that border them.
        """
        from ..plotting.diagram import draw_diagram

        return draw_diagram(self, ax, states, cycles, unstable)

    def _table(self) -> Table:
        header = ["kind", *map(self.model.symbols, [self.parameter, *self.model.states])]
        rows = [(point.kind, point.value, *point.state.values()) for point in self.points]
        return Table(header, rows, note=f"Branches: {len(self.branches)}. {self.note}".strip())

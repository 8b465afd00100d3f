"""Draw a phase plane."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import latex
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..equilibria import Equilibrium
    from ..phase import PhasePlane

_MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"marker": "o", "fillstyle": "full"},
    "saddle": {"marker": "o", "fillstyle": "left"},
    "unstable": {"marker": "o", "fillstyle": "none"},
}


def mark(ax: Axes, x: float, y: float, point: Equilibrium) -> None:
    """Mark an equilibrium: filled if stable, half filled if a saddle, and open if unstable."""
    group = point.kind.split()[0] if point.kind.split()[0] in _MARKERS else point.kind
    look = _MARKERS.get(group, {"marker": "D", "fillstyle": "none"})
    label = None if group in ax.get_legend_handles_labels()[1] else group
    ax.plot(x, y, ls="", ms=9, mew=1.6, c=style.INK, clip_on=False, zorder=5, label=label, **look)


def draw_plane(plane: PhasePlane, ax: Axes | None) -> Axes:
    """Draw the flow as arrows of one length, then nullclines, trajectories and equilibria."""
    model = plane.model
    (left, right), (bottom, top) = plane.limits.values()
    spans = np.array([right - left, top - bottom])
    with style.canvas(ax, height=3.8) as ax:
        x, y = np.meshgrid(
            left + spans[0] * (np.arange(15) + 0.5) / 15,
            bottom + spans[1] * (np.arange(12) + 0.5) / 12,
        )
        u, v = model._system.rates(0.0, x, y, *model.parameters.values())
        with np.errstate(all="ignore"):
            speed = 24 * np.hypot(u / spans[0], v / spans[1])
            u, v = u / speed, v / speed
        arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
        ax.quiver(x, y, u, v, color=style.INK, alpha=0.5, width=0.004, headwidth=4, **arrows)

        for index, (name, curves) in enumerate(plane.nullclines.items()):
            label: str | None = f"$d{latex(model.symbols(name))}/dt = 0$"
            for curve in curves:
                dashes = style.DASHES[index]
                shade = style.color(model, name)
                ax.plot(*curve.T, color=shade, ls=dashes, label=label, clip_on=False, zorder=3)
                label = None
        for run in plane.runs:
            ax.plot(*run.values.values(), color=style.INK, lw=1.3, marker="s", ms=4, markevery=[0])
        for point in plane.equilibria:
            across, up = point.state.values()
            if left <= across <= right and bottom <= up <= top:
                mark(ax, across, up, point)

        names = [style.label(model, name) for name in model.states]
        ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=names[0], ylabel=names[1])
        ax.locator_params(nbins=5)
        style.legend(ax, columns=3)
    return ax

"""States against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ..codegen import Array
from ..display import latex
from ..errors import LakefishError
from ..model import Model
from ..names import Named
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..control import Plan
    from ..simulation import Run


def chosen(model: Model, states: Sequence[str] | None) -> list[str]:
    """Return the states that a caller named, or all of them."""
    if states is None:
        return list(model.states)
    return [model.equations.resolve(s) for s in ([states] if isinstance(states, str) else states)]


def draw_series(
    model: Model, t: Array, values: Named[Array], ax: Axes | None, states: Sequence[str] | None
) -> Axes:
    """Draw some states of one solution."""
    names = chosen(model, states)
    with style.canvas(ax) as ax:
        for name in names:
            ax.plot(t, values[name], **style.line(model, name))
        ax.update_datalim([(t[0], 0)])
        style.time_axis(ax)
        ax.set_ylabel(style.label(model, names[0]) if len(names) == 1 else "amount")
        if len(ax.get_legend_handles_labels()[1]) > 1:
            style.legend(ax)
    return ax


def draw_plan(plan: Plan, ax: Axes | None, states: Sequence[str] | None) -> Axes:
    """Draw a plan's states, and its controls in a panel cut from the bottom of the same axes."""
    from mpl_toolkits.axes_grid1 import make_axes_locatable

    if ax is None:
        ax, below = style.panels(2, 1.6)
    else:
        with style.canvas(ax):
            below = make_axes_locatable(ax).append_axes("bottom", "60%", pad=0.4, sharex=ax)
    draw_series(plan.model, plan.t, plan.states, ax, states).set_xlabel("")
    with style.canvas(below):
        for index, (name, values) in enumerate(plan.controls.items()):
            dashes = style.DASHES[index % len(style.DASHES)]
            below.plot(plan.t, values, c=style.INK, ls=dashes, label=style.label(plan.model, name))
        several = len(plan.controls) > 1
        symbol = f"${latex(plan.model.symbols(name))}$"
        below.set(xlabel="time $t$", ylabel="controls" if several else f"control {symbol}")
        below.update_datalim([(0, 0)])
        below.autoscale_view()
        if several:
            style.legend(below)
    return ax


def compare(runs: Mapping[str, Run], state: str, ax: Axes | None = None) -> Axes:
    """Draw one state from several runs, in the state's colour and with a dash pattern for each.

    The keys of ``runs`` go in the legend, where Matplotlib reads ``$...$`` as mathematics.
    """
    if not runs:
        raise LakefishError("compare needs at least one run.")
    with style.canvas(ax) as ax:
        for index, (caption, run) in enumerate(runs.items()):
            name = run.model.equations.resolve(state)
            dashes = style.DASHES[index % len(style.DASHES)]
            ax.plot(run.t, run[name], color=style.color(run.model, name), ls=dashes, label=caption)
        style.time_axis(ax)
        ax.set_ylabel(style.label(run.model, name))
        style.legend(ax)
    return ax

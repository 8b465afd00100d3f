"""Draw the final states of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import LakefishError
from . import style
from .series import chosen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..batch import Grid


def draw_grid(grid: Grid, ax: Axes | None, state: str | None) -> Axes:
    """Draw curves over one input, or a map of one state over two."""
    from matplotlib.colors import LinearSegmentedColormap

    model, names = grid.model, chosen(grid.model, state)
    varied = {n: v for n, v in grid.inputs.items() if v.size and np.ptp(v) > 0}
    if not 0 < len(varied) <= 2:
        raise LakefishError(
            f"A plot needs one or two inputs that vary, and this sweep has {len(varied)}. "
            "Draw .final yourself."
        )
    captions = [("initial " if n in model.states else "") + style.label(model, n) for n in varied]
    across, *up = varied.values()
    with style.canvas(ax, 3.0 if up else 2.6) as ax:
        ax.set_xlabel(captions[0])
        if not up:
            order = np.argsort(across, axis=None)
            for name in names:
                ax.plot(across.flat[order], grid.final[name].flat[order], **style.line(model, name))
            ax.set_ylabel("final amount")
            style.legend(ax)
            return ax
        shade, final = style.color(model, names[0]), grid.final[names[0]]
        colors = LinearSegmentedColormap.from_list("", [shade + "10", shade + "ff"])
        if final.ndim == 2 and min(final.shape) > 1:
            image: Any = ax.pcolormesh(across, up[0], final, cmap=colors, rasterized=True)
        else:
            image = ax.scatter(across, up[0], c=final, cmap=colors, s=12)
        ax.figure.colorbar(image, ax=ax, label=f"final {style.label(model, names[0])}")
        ax.set_ylabel(captions[1])
    return ax

"""Bifurcation diagrams and charts, by pseudo-arclength continuation on each face of the orthant.

`trace` follows any `curve.Curve`. There are three kinds: equilibria (`face`, collected by
`survey`), cycles (`orbits`, collected by `families`), and bifurcations in two parameters
(`borders`, collected by `plane_survey`).

The library pycont-lite (0.6.0) is not used, because it does not locate points to 1e-6. On AUTO's
demo pp2, with steps of up to 0.01, it puts the fold at 0.8323 to 0.8326, for 0.832929. It also
needs a starting point, and knows nothing of a non-negative region or of a state's scale.
"""

from .assemble import bifurcations
from .branches import Bifurcation, Branch, CyclePoint, Family
from .chart import BifurcationCurve, Chart, ChartPoint
from .diagram import Diagram
from .plane import bifurcation_curves
from .regions import Region

__all__ = [
    "Bifurcation",
    "BifurcationCurve",
    "Branch",
    "Chart",
    "ChartPoint",
    "CyclePoint",
    "Diagram",
    "Family",
    "Region",
    "bifurcation_curves",
    "bifurcations",
]

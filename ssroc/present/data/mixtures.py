"""How well two normal components describe each of PheNorm's normalized counts."""

import numpy as np

from ssroc.present.figures.spec import CASES, CONTROLS, NEUTRAL, Axis, Bars, Figure, Line
from ssroc.stats.numerals import percent
from ssroc.stats.phenorm.scores import Feature


def mixture_sentence(feature: Feature) -> str:
    mixture = feature.mixture
    return (
        f"{feature.name}: alpha {feature.alpha:.2f}; the upper group holds "
        f"{percent(mixture.upper_share, 0)} of patients and lies {mixture.separation:.1f} standard "
        "deviations above the lower."
    )


def mixture_figure(feature: Feature) -> Figure:
    patients, edges = feature.histogram
    middles = (edges[1:] + edges[:-1]) / 2
    lower, upper = (patients.sum() * np.diff(cdf) for cdf in feature.mixture.component_cdfs(edges))
    return Figure(
        f"{feature.name} mixture",
        mixture_sentence(feature),
        Axis("Log count, adjusted for utilization"),
        Axis("Patients"),
        [
            Bars(middles, patients, edges[1] - edges[0], NEUTRAL),
            Line(middles, lower, CONTROLS, "Lower"),
            Line(middles, upper, CASES, "Upper"),
        ],
        320,
    )

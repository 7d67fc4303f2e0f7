"""The picture that opens docs/validation.md."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

METRICS = {"tpr": "Sensitivity", "ppv": "PPV", "npv": "NPV", "auc": "AUC"}
COLOURS = {"kernel": "#0072B2", "spline": "#D55E00"}


def draw(results: pd.DataFrame) -> Figure:
    figure = Figure((10, 3.9), layout="constrained")
    covers, narrower = figure.subplots(1, 2, sharey=True)
    _strips(covers, results.assign(value=100 * results.adjusted_coverage), 95)
    covers.set(title="Does it cover?", xlabel="% of 95% intervals that held the truth, 75 to 400 charts")
    covers.set_yticks(range(len(METRICS)), METRICS.values())
    covers.invert_yaxis()
    _strips(narrower, results.query("n == 150").eval("value = over_textbook").dropna(subset="value"), 1)
    narrower.set(title="How much narrower is it?", xlabel="Width over the textbook interval’s, 150 charts")
    figure.legend(*narrower.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _strips(axes: Axes, results: pd.DataFrame, line: float) -> None:
    axes.axvline(line, color="0.3", linewidth=1)
    rows = results[results.metric.isin(METRICS) & results.method.isin(COLOURS)]
    for (method, part), cells in rows.groupby(["method", "part"]):
        heights = cells.metric.map(list(METRICS).index) + (0.2 if method == "spline" else -0.2)
        heights += np.random.default_rng(0).uniform(-0.08, 0.08, len(cells))
        style = (
            {"marker": "D", "edgecolors": "black", "s": 28} if part == "held out" else {"alpha": 0.5, "s": 18}
        )
        label = method.capitalize() + (", cohorts held out" if part == "held out" else "")
        axes.scatter(cells.value, heights, c=COLOURS[method], linewidths=0.7, label=label, **style)
    axes.spines[["top", "right"]].set_visible(False)

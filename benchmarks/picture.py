"""The picture that opens docs/validation.md."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

DESIGNS = {"random": "Random", "half flagged": "Half flagged", "adaptive": "Adaptive"}
METRICS = {"tpr": "Sensitivity", "ppv": "PPV", "npv": "NPV", "auc": "AUC"}
STYLES = {
    "kernel": ("Kernel", "#0072B2"),
    "spline": ("Spline", "#D55E00"),
    "good": ("Machine label", "#009E73"),
}


def draw(results: pd.DataFrame, widths: pd.DataFrame) -> Figure:
    """A dot for each cohort."""
    figure = Figure((10, 3.9), layout="constrained")
    covers, narrower = figure.subplots(1, 2)
    results = results.assign(row=results.part.replace("adaptive, machine label", "adaptive"))
    means = results.groupby(["row", "method", "setting"]).coverage.mean().rename("value").reset_index()
    _strips(covers, means, DESIGNS, 95)
    covers.set(title="Does it cover?", xlabel="% of 95% intervals that held the truth")
    _strips(narrower, widths.rename(columns={"metric": "row", "ratio": "value"}), METRICS, 1)
    narrower.set(title="How much narrower is it?", xlabel="Width over supROC’s, with 150 random charts")
    figure.legend(*narrower.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _strips(axes: Axes, values: pd.DataFrame, rows: dict[str, str], line: float) -> None:
    axes.axvline(line, color="0.3", linewidth=1)
    for place, (method, (label, colour)) in enumerate(STYLES.items()):
        own = values[(values.method == method) & values.row.isin(rows)]
        jitter = np.random.default_rng(0).uniform(-0.06, 0.06, len(own))
        heights = own.row.map(list(rows).index) + (place - 1) / 4 + jitter
        axes.scatter(own.value, heights, c=colour, label=label, alpha=0.6, s=18, linewidths=0)
    axes.set_yticks(range(len(rows)), rows.values())
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)

"""How far the answer could move, had the unresolved charts been settled."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ssroc.stats.analysis.fitting import fit_analysis, method_result
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans
from ssroc.stats.data.inputs import require_within_limits
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.data.sample import Patients
from ssroc.stats.settings import FEWEST_REPLICATES, Target

# Prevalence has no better or worse.
RANGED = ("tpr", "specificity", "fpr", "ppv", "npv", "auc", "f1", "lr_positive", "lr_negative")
_LOWER_IS_BETTER = ("fpr", "lr_negative")


def extremes(data: Loaded, is_unresolved: Booleans, result: Result) -> pd.DataFrame:
    """Columns method, metric, worst and best, for the rule as deployed. `data` holds the unresolved too.

    At worst each went against the rule: a flagged one was a control, and an unflagged one a case.
    """
    require_within_limits(len(data.labels), FEWEST_REPLICATES)
    settings = replace(result.analysis.settings, replicates=FEWEST_REPLICATES)
    is_flagged = settings.sign * data.labeled_scores >= result.main.cutoff
    rule = Target("threshold", result.cutoff)
    found: dict[str, dict[tuple[str, str], float]] = {"worst": {}, "best": {}}
    for case, assumed in (("worst", ~is_flagged), ("best", is_flagged)):
        labels = (data.labels & ~is_unresolved) | (assumed & is_unresolved)
        analysis = fit_analysis(*Patients.of(replace(data, labels=labels)).prepared(settings))
        for method in result.by_method:
            # With no one left unreviewed, both methods count the same charts.
            draws = method_result(analysis, method if method in analysis.fits else "supROC", rule).draws
            found[case] |= {(method, key): draws[key].estimate.item() for key in RANGED}
    frame = pd.DataFrame(found).rename_axis(["method", "metric"]).reset_index()
    # A label is smoothed across the cut-off, where it can move the other side's rate the opposite way.
    ends = frame[["worst", "best"]].to_numpy()
    is_reversed = np.where(
        frame["metric"].isin(_LOWER_IS_BETTER), ends[:, 0] < ends[:, 1], ends[:, 0] > ends[:, 1]
    )
    frame[["worst", "best"]] = np.where(is_reversed[:, None], ends[:, ::-1], ends)
    return frame

"""A surrogate on its own: how well it agrees with the reviewers, and where trusting it would lead."""

from dataclasses import dataclass

import numpy as np

from ssroc.stats.analysis.estimators import Estimate, at_cutoff, fit_supervised
from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.design import StatedDesign
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.data.surrogates import EVEN_ODDS, NOT_READ, Surrogate, Unreviewed
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.roc import Masses, metrics_at
from ssroc.vocabulary import NO, YES, value_key

COMPARED = ("tpr", "specificity", "ppv", "npv", "auc", "prevalence")
_CELLS = 4000


@dataclass(frozen=True, eq=False)
class SurrogateAccuracy:
    column: Surrogate
    says_case: Booleans | None
    """For each level. None for a number that is not a probability, as it gives no verdict."""
    charts: int
    """Reviewed, and with a value."""
    estimates: dict[str, Estimate]
    """Against the reviewers: its verdicts' sensitivity and specificity, and a number's AUC."""
    taken_as_true: dict[str, float]
    """What the algorithm's accuracy would seem to be, with the verdicts as labels. It is biased."""


def surrogate_accuracy(analysis: Analysis, cutoff: float) -> list[SurrogateAccuracy]:
    sample, others = analysis.sample, analysis.cohort.unreviewed
    if sample.surrogates is None or others is None:
        return []
    found = []
    for index, (column, levels) in enumerate(
        zip(sample.surrogates.columns, sample.surrogates.levels, strict=True)
    ):
        says_case = _says_case(column, levels, sample)
        estimates: dict[str, Estimate] = {}
        if says_case is not None:
            estimates |= _against_reviewers(analysis, says_case.astype(float), levels, ("tpr", "specificity"))
        if column.numbers is not None:
            estimates |= _against_reviewers(analysis, column.numbers, levels, ("auc",))
        naive = {}
        if says_case is not None and (read := others.only([index]).read).size:
            naive = _taken_as_true(analysis, levels, read, says_case, cutoff)
        found.append(SurrogateAccuracy(column, says_case, int(np.sum(levels != NOT_READ)), estimates, naive))
    return found


def _says_case(column: Surrogate, levels: Integers, sample: LabeledSample) -> Booleans | None:
    if column.numbers is not None:
        is_probability = column.numbers[0] >= 0 and column.numbers[-1] <= 1
        return column.numbers >= EVEN_ODDS if is_probability else None
    keys = [value_key(category) for category in column.categories]
    # Beside a 2, a 1 may mean anything.
    if YES & set(keys) and not any(key not in YES | NO and key[-1].isdigit() for key in keys):
        return np.array([key in YES for key in keys])
    is_read = levels != NOT_READ
    if len(keys) < 2 or not is_read.any():
        return None
    labels, weights = sample.labels[is_read], sample.weights[is_read]
    surplus = weights * (labels - np.average(labels, weights=weights))
    return np.bincount(levels[is_read], surplus, len(keys)) > 1e-9


def _against_reviewers(
    analysis: Analysis, by_level: Floats, levels: Integers, keys: tuple[str, ...]
) -> dict[str, Estimate]:
    """supROC, with the surrogate as the score."""
    sample, is_read = analysis.sample, levels != NOT_READ
    values, labels = by_level[levels[is_read]], sample.labels[is_read]
    if labels.all() or not labels.any():
        return {}
    # Both ends are added, so that a verdict that no chart got is still one that could be given.
    cohort = Cohort.pool(values, np.array([by_level.min(), by_level.max()]))
    design, _ = StatedDesign(weights=sample.weights[is_read]).resolve(values, np.empty(0), None, np.empty(0))
    settings = analysis.settings
    perturbation = Perturbation.draw(len(values), settings.replicates, settings.seed)
    fit = fit_supervised(LabeledSample.sort(values, labels, design), cohort, perturbation, None)
    return at_cutoff(fit, EVEN_ODDS).intervals(keys, settings.interval, settings.confidence)


def _taken_as_true(
    analysis: Analysis, levels: Integers, others: Unreviewed, says_case: Booleans, cutoff: float
) -> dict[str, float]:
    grid = Grid.over(analysis.cohort, _CELLS, [] if np.isnan(cutoff) else [cutoff])
    is_read = levels != NOT_READ
    cells = grid.cell_of(np.append(analysis.sample.scores[is_read], others.scores))
    verdicts = says_case[np.append(levels[is_read], others.surrogates.levels[0])]
    counts = np.append(np.ones(is_read.sum()), others.patients)
    masses = Masses(
        *(
            np.bincount(cells, counts * kind, len(grid.lowest))[None].astype(float)
            for kind in (verdicts, ~verdicts)
        )
    )
    at = np.array([[np.nan if np.isnan(cutoff) else np.searchsorted(grid.lowest, cutoff)]], dtype=float)
    found = metrics_at(masses, at)
    known = ("ppv", "npv") if analysis.cohort.is_partial else COMPARED
    return {key: found[key].item() if key in known else np.nan for key in COMPARED}

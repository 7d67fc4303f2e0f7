"""Choosing the recalibration for a score, and fitting it with any surrogates."""

from dataclasses import replace

from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.recalibration.base import Recalibration, Risk
from ssroc.stats.recalibration.kernel import MOST_LEVELS, Kernel, Levels, NadarayaWatson, automatic_bandwidth
from ssroc.stats.recalibration.spline import Spline
from ssroc.stats.recalibration.surrogates import SurrogateModel, fit_with_surrogates, usable_columns
from ssroc.stats.settings import Settings


def choose_recalibration(sample: LabeledSample, cohort: Cohort, settings: Settings) -> Recalibration:
    """Levels for a coarse score; the spline if it is asked for, or there is a surrogate; else the kernel."""
    redraws_labels = not settings.is_published_interval
    if (values := cohort.distinct(MOST_LEVELS)) is not None:
        return Levels(sample, cohort, values, redraws_labels)
    regression = NadarayaWatson(sample, cohort, automatic_bandwidth(sample, cohort), redraws_labels)
    # With one kind of label, a spline would give only its prior.
    if sample.has_both and (settings.recalibration == "spline" or usable_columns(sample, cohort)):
        return Spline(sample, cohort, regression)
    return Kernel(sample, cohort, replace(regression, bandwidth=settings.bandwidth or regression.bandwidth))


def fit_risk(
    recalibration: Recalibration, cells: Grid, perturbation: Perturbation
) -> tuple[Risk, SurrogateModel | None]:
    """Estimate m in each cell. Also returns the model of the surrogates, if any can be used."""
    if isinstance(recalibration, Levels | Spline) and (model := SurrogateModel.fit(recalibration)):
        return fit_with_surrogates(recalibration, model, cells, perturbation), model
    return recalibration.fit(cells, perturbation), None

"""Both methods fitted to one cohort, ready to be read at any operating point."""

from dataclasses import dataclass, replace

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Sampling, examine
from ssroc.stats.data.labeled import Charts
from ssroc.stats.data.weighting import require_cohort_for_strata, stratify
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.recalibration.kernel import NO_SMOOTHING, Kernel, automatic_bandwidth
from ssroc.stats.recalibration.risk import Calibration, Recalibrator
from ssroc.stats.recalibration.spline import Spline
from ssroc.stats.roc.fit import Fit, Method
from ssroc.stats.roc.semi_supervised import fit_semi_supervised
from ssroc.stats.roc.supervised import fit_supervised
from ssroc.stats.settings import Settings


@dataclass(frozen=True, eq=False)
class Model:
    charts: Charts
    cohort: Cohort
    sampling: Sampling
    settings: Settings
    perturbation: Perturbation
    fits: dict[Method, Fit]
    calibration: Calibration | None = None
    bandwidth: float | None = None
    """None for a coarse score or the spline."""

    @property
    def main_method(self) -> Method:
        return "ssROC" if "ssROC" in self.fits else "supROC"

    @property
    def automatic_bandwidth(self) -> float:
        return automatic_bandwidth(self.cohort.ecdf(self.charts.scores), self.charts.weights)

    def as_given(self, scores: Floats | float) -> Floats:
        """Scores turned back to the user's direction."""
        return np.asarray(self.settings.sign * np.asarray(scores) + 0.0)  # adding 0.0 turns -0.0 into 0.0


def fit_model(
    charts: Charts, cohort: Cohort, settings: Settings, perturbation: Perturbation | None = None
) -> Model:
    perturbation = perturbation or Perturbation.draw(len(charts), settings.replicates, settings.seed)
    require_cohort_for_strata(settings, cohort.size - len(charts))
    charts, sampling = _under_design(charts, cohort, settings)
    if settings.restrict and sampling.blind:
        whole, (start, end) = cohort.size, sampling.blind
        cohort = cohort.without(
            (gap.lowest, gap.highest) for gap in sampling.gaps if gap.start < end and gap.end > start
        )
        charts, sampling = _under_design(charts, cohort, settings)
        sampling = replace(sampling, set_aside=whole - cohort.size)
    fits: dict[Method, Fit] = {
        "supROC": fit_supervised(charts, cohort, perturbation, _blind_for_charts(charts, sampling, settings))
    }
    if cohort.size == len(charts):
        return Model(charts, cohort, sampling, settings, perturbation, fits)
    recalibrator: Recalibrator = Kernel(NO_SMOOTHING)
    bandwidth = None
    if cohort.levels is None:
        automatic = automatic_bandwidth(cohort.ecdf(charts.scores), charts.weights)
        if settings.recalibration == "spline":
            recalibrator = Spline(Kernel(automatic))
        else:
            recalibrator = Kernel(bandwidth := settings.bandwidth or automatic)
    fits["ssROC"], calibration = fit_semi_supervised(charts, cohort, sampling, recalibrator, perturbation)
    return Model(charts, cohort, sampling, settings, perturbation, fits, calibration, bandwidth)


def _under_design(charts: Charts, cohort: Cohort, settings: Settings) -> tuple[Charts, Sampling]:
    if not settings.strata:
        return charts, examine(charts, cohort)
    charts, empty_strata = stratify(charts, cohort, settings.oriented_strata)
    return charts, examine(charts, cohort, empty_strata)


def _blind_for_charts(charts: Charts, sampling: Sampling, settings: Settings) -> tuple[float, float] | None:
    """Unweighted, supROC still describes the reviewed charts, if they lie on both sides of the cut-off."""
    one_sided = charts.scores[0] == charts.scores[-1]
    if settings.target.kind == "threshold":
        one_sided = not charts.scores[0] < settings.sign * settings.target.value <= charts.scores[-1]
    return sampling.blind if one_sided or sampling.by_design else None

"""Both methods fitted to one cohort, ready to be read at any operating point."""

from dataclasses import dataclass, replace

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Sampling, examine
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.data.weighting import require_cohort_for_strata, stratify
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.recalibration.kernel import NO_SMOOTHING, Kernel, automatic_bandwidth
from ssroc.stats.recalibration.risk import Calibration, Recalibrator
from ssroc.stats.recalibration.spline import Spline
from ssroc.stats.recalibration.surrogate_model import SurrogateModel
from ssroc.stats.recalibration.with_surrogates import WithSurrogates
from ssroc.stats.roc.fit import Fit, Method
from ssroc.stats.roc.semi_supervised import fit_semi_supervised
from ssroc.stats.roc.supervised import fit_supervised
from ssroc.stats.settings import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    sample: LabeledSample
    cohort: Cohort
    sampling: Sampling
    settings: Settings
    perturbation: Perturbation
    fits: dict[Method, Fit]
    calibration: Calibration | None = None
    bandwidth: float | None = None
    """None for a coarse score, the spline or surrogates."""
    recalibrator: Recalibrator | None = None

    @property
    def main_method(self) -> Method:
        return "ssROC" if "ssROC" in self.fits else "supROC"

    @property
    def surrogate_model(self) -> SurrogateModel | None:
        """None unless surrogates were given, and could be used."""
        return self.recalibrator.model if isinstance(self.recalibrator, WithSurrogates) else None

    @property
    def automatic_bandwidth(self) -> float:
        return automatic_bandwidth(self.sample, self.cohort)

    def as_given(self, scores: Floats | float) -> Floats:
        """Scores turned back to the user's direction."""
        return np.asarray(self.settings.sign * np.asarray(scores) + 0.0)  # adding 0.0 turns -0.0 into 0.0


def fit_analysis(
    sample: LabeledSample, cohort: Cohort, settings: Settings, perturbation: Perturbation | None = None
) -> Analysis:
    perturbation = perturbation or Perturbation.draw(len(sample), settings.replicates, settings.seed)
    require_cohort_for_strata(settings, cohort.size - len(sample))
    sample, sampling = _under_design(sample, cohort, settings)
    if settings.restrict and sampling.unestimable:
        whole, (start, end) = cohort.size, sampling.unestimable
        cohort = cohort.without(
            [(gap.lowest, gap.highest) for gap in sampling.gaps if gap.start < end and gap.end > start]
        )
        sample, sampling = _under_design(sample, cohort, settings)
        sampling = replace(sampling, set_aside=whole - cohort.size)
    fits: dict[Method, Fit] = {
        "supROC": fit_supervised(
            sample, cohort, perturbation, _unestimable_for_suproc(sample, sampling, settings)
        )
    }
    if cohort.size == len(sample):
        return Analysis(sample, cohort, sampling, settings, perturbation, fits)
    recalibrator, bandwidth = _recalibrator(sample, cohort, settings)
    fits["ssROC"], calibration = fit_semi_supervised(sample, cohort, sampling, recalibrator, perturbation)
    return Analysis(
        sample, cohort, sampling, settings, perturbation, fits, calibration, bandwidth, recalibrator
    )


def supervised_analysis(sample: LabeledSample, cohort: Cohort, settings: Settings) -> Analysis:
    """supROC alone, taking the charts' weights as they are."""
    perturbation = Perturbation.draw(len(sample), settings.replicates, settings.seed)
    fit = fit_supervised(sample, cohort, perturbation, None)
    return Analysis(sample, cohort, Sampling(), settings, perturbation, {"supROC": fit})


def without_surrogates(analysis: Analysis) -> Analysis:
    """The same charts and replicates under the plain spline, which is what the surrogates were added to."""
    settings = replace(analysis.settings, recalibration="spline", bandwidth=None)
    sample = replace(analysis.sample, surrogates=None)
    return fit_analysis(sample, analysis.cohort, settings, analysis.perturbation)


def _recalibrator(
    sample: LabeledSample, cohort: Cohort, settings: Settings
) -> tuple[Recalibrator, float | None]:
    """And the bandwidth, where there is one to report."""
    redraws_labels, model = settings.interval == "adjusted", SurrogateModel.fit(sample, cohort)
    if cohort.levels is not None:
        kernel = Kernel(NO_SMOOTHING, redraws_labels)
        return (WithSurrogates(kernel, cohort, model) if model else kernel), None
    kernel = Kernel(automatic_bandwidth(sample, cohort), redraws_labels)
    if model:
        return WithSurrogates(kernel, cohort, model), None
    if settings.recalibration == "spline":
        return Spline(kernel, cohort), None
    kernel = replace(kernel, bandwidth=settings.bandwidth or kernel.bandwidth)
    return kernel, kernel.bandwidth


def _under_design(
    sample: LabeledSample, cohort: Cohort, settings: Settings
) -> tuple[LabeledSample, Sampling]:
    if not settings.strata:
        return sample, examine(sample, cohort)
    sample, empty_strata = stratify(sample, cohort, settings.oriented_strata)
    return sample, examine(sample, cohort, empty_strata)


def _unestimable_for_suproc(
    sample: LabeledSample, sampling: Sampling, settings: Settings
) -> tuple[float, float] | None:
    """Unweighted, supROC still describes the reviewed charts, if they lie on both sides of the cut-off."""
    one_sided = sample.scores[0] == sample.scores[-1]
    if settings.target.kind == "threshold":
        one_sided = not sample.scores[0] < settings.sign * settings.target.value <= sample.scores[-1]
    return sampling.unestimable if one_sided or sampling.by_design else None

"""Both methods fitted to one cohort, and each read at an operating point."""

from dataclasses import dataclass, replace

import numpy as np

from ssroc.stats.analysis.estimators import (
    Estimate,
    Fit,
    Method,
    OperatingPoint,
    at_cutoff,
    at_target,
    deployable_cutoff,
    fit_semi_supervised,
    fit_supervised,
    highest_ppv,
)
from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Gap, Sampling, examine
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.intervals import Spread
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.published import ROUNDING, se
from ssroc.stats.recalibration.base import Recalibration, Risk
from ssroc.stats.recalibration.choice import choose_recalibration
from ssroc.stats.recalibration.kernel import automatic_bandwidth
from ssroc.stats.recalibration.surrogates import SurrogateModel
from ssroc.stats.settings import Settings, Target


@dataclass(frozen=True, eq=False)
class Analysis:
    sample: LabeledSample
    cohort: Cohort
    sampling: Sampling
    settings: Settings
    perturbation: Perturbation
    recalibration: Recalibration
    """Of the score alone."""
    fits: dict[Method, Fit]
    risk: Risk | None = None
    surrogate_model: SurrogateModel | None = None
    """None unless surrogates were given, and could be used."""

    @property
    def main_method(self) -> Method:
        return "ssROC" if "ssROC" in self.fits else "supROC"

    @property
    def bandwidth(self) -> float | None:
        """None unless ssROC is the kernel's."""
        return self.recalibration.bandwidth if self.risk else None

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
    recalibration, sampling = under_design(sample, cohort, settings)
    if settings.restrict and sampling.unestimable:
        whole, (start, end) = cohort.size, sampling.unestimable
        unread = [gap for gap in sampling.gaps if gap.start < end and gap.end > start]
        cohort = cohort.without([(gap.lowest, gap.highest) for gap in unread])
        recalibration, sampling = under_design(recalibration.sample, cohort, settings)
        sampling = replace(sampling, set_aside=whole - cohort.size)
    sample, risk, model = recalibration.sample, None, None
    blind = _unestimable_for_suproc(sample, sampling, settings)
    fits: dict[Method, Fit] = {"supROC": fit_supervised(sample, cohort, perturbation, blind)}
    if cohort.size > len(sample):
        fits["ssROC"], risk, model = fit_semi_supervised(recalibration, sampling, perturbation)
    return Analysis(sample, cohort, sampling, settings, perturbation, recalibration, fits, risk, model)


def under_design(sample: LabeledSample, cohort: Cohort, settings: Settings) -> tuple[Recalibration, Sampling]:
    """Weight the charts by any bands of score, choose their recalibration, and check what they cover."""
    design, empty = sample.design.within_bands(sample.scores, cohort, settings.oriented_strata)
    sample, empty_strata = (
        replace(sample, design=design),
        tuple(Gap.of_ranks(cohort, *ranks) for ranks in empty),
    )
    recalibration = choose_recalibration(sample, cohort, settings)
    return recalibration, examine(sample, cohort, empty_strata, recalibration.unreviewed_ranges)


def without_surrogates(analysis: Analysis) -> Analysis:
    """The same charts and replicates under the plain spline, which is what the surrogates were added to."""
    settings = replace(analysis.settings, recalibration="spline", bandwidth=None)
    sample = replace(analysis.sample, surrogates=None)
    return fit_analysis(sample, analysis.cohort, settings, analysis.perturbation)


def _unestimable_for_suproc(
    sample: LabeledSample, sampling: Sampling, settings: Settings
) -> tuple[float, float] | None:
    """Unweighted, supROC still describes the reviewed charts, if they lie on both sides of the cut-off."""
    one_sided = sample.scores[0] == sample.scores[-1]
    if settings.target.kind == "threshold":
        one_sided = not sample.scores[0] < settings.sign * settings.target.value <= sample.scores[-1]
    return sampling.unestimable if one_sided or sampling.by_design else None


@dataclass(frozen=True, eq=False)
class MethodResult(OperatingPoint):
    """One method at one operating point, under the settings of its analysis."""

    analysis: Analysis

    @property
    def is_whole(self) -> bool:
        """Whether there is a whole ROC curve."""
        return self.fit.unestimable is None and self.analysis.sample.has_both

    def spread(self, *keys: str) -> Spread:
        return self.spread_at(keys, self.analysis.settings.confidence)

    def replicates(self, key: str) -> Floats:
        values = self.draws[key].replicates[:, 0].copy()
        if key != "threshold":
            return values
        scores = np.full(len(values), self.cutoff) if self.is_fixed else self.analysis.cohort.cutoff(values)
        return self.analysis.as_given(scores)

    def estimates(self, keys: tuple[str, ...]) -> dict[str, Estimate]:
        found = self.intervals(keys, self.analysis.settings.interval, self.analysis.settings.confidence)
        if "threshold" in found:
            found["threshold"] = self._as_score(found["threshold"])
        return found

    def _as_score(self, percentile: Estimate) -> Estimate:
        cohort, score = self.analysis.cohort, float(self.analysis.as_given(self.cutoff))
        if np.isnan(self.cutoff):
            return Estimate(*[np.nan] * 4)
        if self.is_fixed:
            return Estimate(score, 0.0, score, score)
        ends = [cohort.quantile(percentile.lower), cohort.cutoff(percentile.upper), self.cutoff]
        lower, _, upper = np.sort(self.analysis.as_given(np.array(ends))).tolist()
        replicates = self.replicates("threshold")
        unit = np.abs(replicates).max() or 1  # so that neither huge nor tiny scores upset the squares
        return Estimate(score, float(se(replicates[:, None] / unit)[0] * unit), lower, upper)


def method_result(analysis: Analysis, method: Method, target: Target) -> MethodResult:
    """Read at the target itself where there is a curve to meet it on, and otherwise at a real cut-off."""
    fit, cohort = analysis.fits[method], analysis.cohort
    if target.kind == "threshold":
        cutoff = analysis.settings.sign * target.value
    elif cohort.is_rule:
        cutoff = float(cohort.scores[-1])
        if cohort.scores[0] == cutoff == min(analysis.settings.sign, 0):
            cutoff += 1  # a rule that says no to everyone
    elif fit.unestimable is not None or (target.kind == "ppv" and highest_ppv(fit) < target.value - ROUNDING):
        cutoff = np.nan
    elif analysis.recalibration.smooths:
        return MethodResult(**vars(at_target(fit, target)), analysis=analysis)
    else:  # a level that no one reviewed is no place for a cut-off
        cutoff = min(deployable_cutoff(fit, target), float(analysis.sample.scores[-1]))
    point = at_cutoff(fit, cutoff, analysis.recalibration.blind_side(cutoff))
    return MethodResult(**vars(point), analysis=analysis)

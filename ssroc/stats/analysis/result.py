"""What `analyze` returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ssroc.stats.analysis import curves
from ssroc.stats.analysis.calibration import calibration_measures
from ssroc.stats.analysis.checks import run_checks
from ssroc.stats.analysis.design_checks import bands_with_one_unread, likely_cutoff
from ssroc.stats.analysis.efficiency import relative_efficiency
from ssroc.stats.analysis.estimators import Estimate, Method, highest_ppv
from ssroc.stats.analysis.fitting import Analysis, MethodResult, method_result, without_surrogates
from ssroc.stats.analysis.summarising import round_cutoff, summarise
from ssroc.stats.analysis.surrogate_accuracy import SurrogateAccuracy, surrogate_accuracy
from ssroc.stats.arrays import Floats
from ssroc.stats.data.design import SamplingDesign
from ssroc.stats.data.inputs import require_both
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import exact_percent, listed, percent, score_text
from ssroc.stats.roc import CORE, DERIVED, METRICS
from ssroc.stats.settings import Target, require_choice
from ssroc.stats.sites.summary import FEWEST_CHARTS, Summary


class SampleSizes(NamedTuple):
    labeled: int
    cases: int
    unlabeled: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """supROC and ssROC at one operating point. It is what `analyze` returns.

    It can be pickled, and the pickle holds every patient's score. The dataclass fields are internal.

    Attributes
    ----------
    cutoff : float
        The score to deploy.
    flagged : int or None
        How many patients that cut-off flags.
    deployed : Result
        Both methods with the cut-off held at that score.
    warnings : tuple
        Each has a `code`, a `message` and whether it is `serious`.
    counts : tuple
        The numbers `labeled`, `cases` and `unlabeled`.
    bandwidth : float or None
        The kernel's bandwidth.
    relative_efficiency : dict of str to float
        By metric, supROC's mean squared error over ssROC's.
    settings : dict
        The options of `analyze` that reproduce it.

    Examples
    --------
    >>> import ssroc
    >>> result = ssroc.analyze([1, 2, 3, 4, 5, 6], [0, 0, 1, 0, 1, 1], threshold=3)
    >>> result.flagged, float(result.to_frame().set_index("metric").estimate["ppv"])
    (4, 0.75)
    """

    analysis: Analysis
    target: Target
    by_method: dict[Method, MethodResult]
    about_data: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, analysis: Analysis, target: Target, about_data: tuple[Notice, ...] = ()) -> "Result":
        if target.kind != "threshold" and not analysis.cohort.is_rule:
            require_both(analysis.sample.labels)
        by_method = {method: method_result(analysis, method, target) for method in analysis.fits}
        main = by_method[analysis.main_method]
        if target.kind == "ppv" and np.isnan(main.cutoff) and main.fit.unestimable is None:
            raise InputError(
                f"No cut-off reaches a PPV of {exact_percent(target.value)}. The highest that "
                f"{analysis.main_method} estimates is "
                f"{percent(np.floor(1000 * highest_ppv(main.fit)) / 1000)}: choose that or less."
            )
        return cls(analysis, target, by_method, about_data)

    def to_frame(self, *, derived: bool = False) -> pd.DataFrame:
        """Tabulate each method's estimates.

        Parameters
        ----------
        derived : bool, default False
            Add specificity, F1 and the two likelihood ratios.

        Returns
        -------
        DataFrame
            The columns are method, metric, estimate, se, lower and upper. NaN means not estimable.
        """
        keys = tuple(metric.key for metric in (CORE + DERIVED if derived else CORE))
        found = {method: part.estimates(keys) for method, part in self.by_method.items()}
        rows = [(method, key, *found[method][key]) for method in found for key in keys]
        return pd.DataFrame(rows, columns=["method", "metric", *Estimate._fields])

    @cached_property
    def estimates(self) -> dict[Method, dict[str, Estimate]]:
        return {method: part.estimates(tuple(METRICS)) for method, part in self.by_method.items()}

    def known(self, *keys: str) -> list[str]:
        """Less the metrics that depend on patients whom no chart speaks for. Internal."""
        found = self.estimates[self.analysis.main_method]
        return [key for key in keys if self.main.is_whole or not np.isnan(found[key].estimate)]

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """What may make the result misleading, the serious warnings first."""
        found = (*self.about_data, *run_checks(self.analysis, self.by_method, self.target))
        if self.analysis.settings.interval == "exact":
            own = self.exact_metrics
            found += (notice("exact_in_part", metrics=own) if own else notice("exact_for_none"),)
        return tuple(sorted(found, key=lambda item: not item.serious))

    @cached_property
    def exact_metrics(self) -> str:
        """In words, those that are plain proportions at the deployed cut-off. Internal."""
        keys, found = tuple(self.known("ppv", "npv", "tpr", "specificity", "prevalence")), {}
        for method, part in self.deployed.by_method.items() if keys else ():
            sizes = part.spread(*keys).plain_size * np.ones(len(keys))
            found[method] = listed(
                [METRICS[key].name for key, size in zip(keys, sizes, strict=True) if size > 0]
            )
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        return "; and ".join(f"{names} by {method}" for method, names in found.items() if names)

    @property
    def main(self) -> MethodResult:
        """ssROC's reading where there is one. Internal."""
        return self.by_method[self.analysis.main_method]

    @property
    def main_method(self) -> Method:
        """ssROC if there are unreviewed patients, and otherwise supROC. Internal."""
        return self.analysis.main_method

    @property
    def is_rule(self) -> bool:
        """Whether the score is a yes/no rule. Internal."""
        return self.analysis.cohort.is_rule

    @property
    def is_smooth(self) -> bool:
        """Whether the score has so many values that its curves run between them. Internal."""
        return self.analysis.recalibration.smooths

    @property
    def lacks_totals(self) -> bool:
        """Whether it is unknown how many patients a rule flags and does not. Internal."""
        return self.analysis.cohort.is_partial

    @property
    def cohort_size(self) -> int:
        """Reviewed and unreviewed patients together. Internal."""
        return self.analysis.cohort.size

    @property
    def design(self) -> SamplingDesign:
        """How the charts were sampled. Internal."""
        return self.analysis.sample.design

    @property
    def likely_cutoff(self) -> float:
        """The cut-off that sampling was most likely stratified by, for the user to confirm. Internal."""
        return likely_cutoff(self.analysis, self.target)

    @cached_property
    def bands_with_one_unread(self) -> Floats | None:
        """The cuts, if charts were drawn at random from some bands of score only. Internal."""
        return bands_with_one_unread(self.analysis, self.main.cutoff)

    @property
    def is_unexplained(self) -> bool:
        """Whether the charts do not look drawn as stated, and naming strata could mend that. Internal."""
        is_odd = not (self.analysis.sampling.looks_random or self.design.is_weighted)
        return is_odd and self.bands_with_one_unread is None

    @property
    def counts(self) -> SampleSizes:
        """The numbers of reviewed charts, of cases among them, and of unreviewed patients."""
        sample = self.analysis.sample
        return SampleSizes(len(sample), sample.cases, self.analysis.cohort.size - len(sample))

    @property
    def bandwidth(self) -> float | None:
        """The bandwidth used, or None where there is none."""
        return self.analysis.bandwidth

    @property
    def relative_efficiency(self) -> dict[str, float]:
        """supROC's mean squared error over ssROC's, for each metric where both estimate the same thing."""
        return dict(self._efficiency)

    @cached_property
    def _efficiency(self) -> dict[str, float]:
        uncertain = [
            metric.key
            for metric in CORE
            if all(found[metric.key].upper > found[metric.key].lower for found in self.estimates.values())
        ]
        return relative_efficiency(self.by_method, self.target, uncertain)

    def calibration(self) -> pd.DataFrame:
        """Measure how well the scores serve as probabilities.

        Returns
        -------
        DataFrame
            As from `to_frame`, for `brier`, `observed_over_expected`, `intercept` and `slope`. It has no rows
            unless the scores lie from 0 to 1.
        """
        rows = [
            (method, key, *found) for method, own in self._calibration.items() for key, found in own.items()
        ]
        return pd.DataFrame(rows, columns=["method", "metric", *Estimate._fields])

    @cached_property
    def _calibration(self) -> dict[Method, dict[str, Estimate]]:
        return calibration_measures(self.analysis)

    @cached_property
    def surrogates(self) -> list[SurrogateAccuracy]:
        """Each surrogate on its own. Internal."""
        return surrogate_accuracy(self.analysis, self.main.cutoff)

    @cached_property
    def without_surrogates(self) -> MethodResult | None:
        """ssROC with the spline alone, at the deployed cut-off; None if no surrogate was used. Internal."""
        if self.analysis.surrogate_model is None:
            return None
        target = self.target if np.isnan(self.cutoff) else Target("threshold", self.cutoff)
        return method_result(without_surrogates(self.analysis), "ssROC", target)

    @property
    def cutoff(self) -> float:
        """The score to deploy, by ssROC where there is one. NaN if it cannot be estimated."""
        return float(self.analysis.as_given(self.main.cutoff))

    @property
    def flagged(self) -> int | None:
        """How many patients of the cohort that cut-off flags."""
        cohort, cutoff = self.analysis.cohort, self.main.cutoff
        return None if np.isnan(cutoff) else cohort.size - int(cohort.count_below(cutoff))

    @cached_property
    def deployed(self) -> "Result":
        """Both methods with the cut-off held at `cutoff`: how that very rule will do."""
        if self.target.kind == "threshold" or np.isnan(self.cutoff):
            return self
        return Result.of(self.analysis, Target("threshold", self.cutoff), self.about_data)

    def replicates(self, method: Method, metric: str) -> np.ndarray:
        """Return the perturbation replicates of one metric.

        Parameters
        ----------
        method : {"supROC", "ssROC"}
            The method whose replicates are wanted.
        metric : str
            Any metric of `to_frame(derived=True)`.

        Returns
        -------
        ndarray of shape (replicates,)
            Their standard deviation is the standard error.
        """
        require_choice("method", method, tuple(self.by_method))
        require_choice("metric", metric, tuple(METRICS))
        return self.by_method[method].replicates(metric)

    def curve(self, kind: Literal["roc", "cutoffs", "decision"]) -> pd.DataFrame:
        """Tabulate a curve for each method.

        Parameters
        ----------
        kind : {"roc", "cutoffs", "decision"}
            Sensitivity with its pointwise band at each FPR; the rates at each cut-off; or the deployed rule's
            net benefit.

        Returns
        -------
        DataFrame
            A row for each point, with its method in the first column.
        """
        require_choice("curve", kind, ("roc", "cutoffs", "decision"))
        analysis, cutoff = self.analysis, self.analysis.settings.sign * self.cutoff
        make = {
            "roc": lambda fit: curves.roc_band(analysis, fit),
            "cutoffs": lambda fit: curves.cutoff_curve(analysis, fit),
            "decision": lambda fit: curves.decision_curve(analysis, fit, cutoff),
        }[kind]
        parts = {method: make(fit) for method, fit in analysis.fits.items()}  # type: ignore[no-untyped-call]
        return pd.concat(parts, names=["method"]).reset_index(level=0).reset_index(drop=True)

    def summary(self, site: str, *, algorithm: str = "") -> dict[str, Any]:
        """Summarise this site's result, to be pooled. The summary holds no patient's score or label.

        Parameters
        ----------
        site : str
            This site's name.
        algorithm : str, optional
            The algorithm's name and version. `pool` checks that the sites agree on it.

        Returns
        -------
        dict
            Ready for `json.dump`, or for `pool`.

        Raises
        ------
        InputError
            If a score was analysed at a target. It needs a `threshold`, the same at every site.
        """
        return self.summarised(site, algorithm).to_plain()

    def summarised(self, site: str, algorithm: str, fewest_patients: int = FEWEST_CHARTS) -> Summary:
        """Internal."""
        if not self.has_shared_cutoff:
            near = round_cutoff(self.main)
            raise InputError(
                "Sites must share one cut-off, and a target would give each its own. Set the threshold"
                f"{'' if near is None else f' to a round score, such as {score_text(near, 15)}'}."
            )
        codes = {item.code for item in self.warnings}
        if self.bands_with_one_unread is not None:  # on purpose
            codes -= {"not_random_sample", "auc_below_half"}
        return summarise(self.main, codes, site, algorithm, fewest_patients)

    @property
    def has_shared_cutoff(self) -> bool:
        """Whether another site could apply the very same rule. Internal."""
        return self.target.kind == "threshold" or self.analysis.cohort.is_rule

    def cutoff_text(self, cutoff: float) -> str:
        """The fewest digits, from four, that flag exactly the same patients as the cut-off. Internal."""
        cohort, sign = self.analysis.cohort, self.analysis.settings.sign
        for digits in range(4, 18):
            # Rounding must go towards the unflagged side, or the patient at the cut-off drops out.
            unit = 10.0 ** (np.floor(np.log10(abs(cutoff) or 1)) - digits + 1)
            for candidate in (cutoff, cutoff - sign * unit / 2):
                text = score_text(candidate, digits)
                if cohort.count_below(sign * float(text)) == cohort.count_below(sign * cutoff):
                    return text
        return repr(cutoff)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword options that reproduce this result."""
        return replace(self.analysis.settings, target=self.target).as_options()

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().to_string(index=False), *(item.message for item in self.warnings)])

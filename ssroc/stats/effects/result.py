"""What `effect` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Floats
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.effects.estimators import Interval
from ssroc.stats.effects.groups import TwoGroups
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice

EffectMethod = Literal["uncorrected", "charts only", "corrected"]
ACCURACY = ("tpr", "ppv")
# Of the analysis's own warnings, those that bear on an effect.
_SHARED_WARNINGS = {
    *("not_random_sample", "unread_strata", "heavy_chart", "unlabeled_range", "unlabeled_level"),
    *("auc_below_half", "everyone_flagged", "no_one_flagged", "strata_outside_scores"),
    *("surrogate_differs", "surrogate_matches_label"),
}


class PerPatient(NamedTuple):
    probability: Floats
    sampling_weight: Floats
    pseudo_outcome: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Effect:
    """A study's effect: uncorrected, from the charts only, and corrected. It is what `effect` returns.

    Attributes
    ----------
    accuracy : DataFrame
        Sensitivity and PPV in each group.
    warnings : tuple
        As a `Result`'s.
    counts : dict
        Each group's numbers of charts, cases and unreviewed patients.

    Examples
    --------
    >>> import ssroc
    >>> found = ssroc.effect([1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 0], exposure=[1, 1, 1, 0, 0, 0])
    >>> round(found.to_frame().set_index(["method", "metric"]).estimate["corrected", "risk_ratio"].item(), 6)
    2.0
    """

    groups: TwoGroups
    estimates: Mapping[EffectMethod, Mapping[str, Interval]]
    counts: Mapping[str, SampleSizes]
    everyone: Result
    """The accuracy in both groups together, whose cut-off says who is flagged."""
    is_flagged_only: bool
    surrogates: tuple[str, ...]
    """Those that the working model used."""
    own_warnings: tuple[Notice, ...]
    compare_groups: Callable[[], Comparison]
    per_patient: Callable[[], PerPatient] | None

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each method's estimates.

        Returns
        -------
        DataFrame
            The columns are method, metric, estimate, lower and upper. NaN means not estimable.
        """
        rows = [(method, key, *one) for method, own in self.estimates.items() for key, one in own.items()]
        return pd.DataFrame(rows, columns=["method", "metric", *Interval._fields])

    @property
    def main_metric(self) -> str:
        """The one that the answer is told in. Internal."""
        return "risk_ratio" if self.groups.person_time is None else "rate_ratio"

    @property
    def has_cohort(self) -> bool:
        """Whether unreviewed patients' groups are known. Internal."""
        return len(self.groups.members) > self.everyone.counts.labeled

    @property
    def confidence(self) -> float:
        """The intervals' level. Internal."""
        return self.everyone.analysis.settings.confidence

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """What may make the effect misleading, the serious warnings first."""
        shared = set(_SHARED_WARNINGS)
        if self.is_flagged_only:  # its own warning says that the unflagged have no chart
            shared -= {"unlabeled_range", "unlabeled_level"}
            shared -= set() if self.everyone.is_unexplained else {"not_random_sample"}
        others = (one for one in self.everyone.warnings if one.code in shared)
        found = dict.fromkeys((*self.own_warnings, *self.everyone.about_data, *others))
        return tuple(sorted(found, key=lambda item: not item.serious))

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        """Sensitivity and PPV in each group, as `subgroups` gives them.

        The columns are group, metric, estimate, lower, upper, and the p_value of the two groups being alike.
        They are NaN for a group with too few charts.
        """
        try:
            comparison = self.compare_groups()
            results, differences = comparison.results, comparison.differences
        except InputError:  # the effect may be known where the accuracy is not
            results, differences = {}, pd.DataFrame(columns=["method", "metric", "p_value"])
        rows = []
        for key in ACCURACY:
            for name in self.groups.names[::-1]:
                if (result := results.get(name)) is None:
                    rows.append((name, key, *[np.nan] * 4))
                    continue
                one = result.main.estimates((key,))[key]
                tests = differences[(differences.method == result.main_method) & (differences.metric == key)]
                rows.append((name, key, one.estimate, one.lower, one.upper, tests.p_value.max()))
        return pd.DataFrame(rows, columns=["group", "metric", *Interval._fields, "p_value"])

    def patients(self) -> pd.DataFrame:
        """Tabulate what a regression of your own needs. It is patient data.

        Returns
        -------
        DataFrame
            A row for each patient, in the order given, the reviewed ones first. `probability` is of being a
            case, and is cross-fitted. `sampling_weight` is 0 for a patient who was not reviewed.
            `pseudo_outcome` is probability + sampling_weight × (label − probability).

        Raises
        ------
        InputError
            If there is no row for each patient, or the charts are all of flagged patients.
        """
        if self.per_patient is None:
            raise InputError(
                "Pseudo-outcomes need a cohort with a row for each patient, and charts of both flagged and "
                "unflagged patients."
            )
        return pd.DataFrame(self.per_patient()._asdict())

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False, float_format="{:.4g}".format)

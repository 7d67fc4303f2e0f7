"""The result that holds each score or group, and its differences from a reference, with their intervals."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.fitting import MethodResult
from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Booleans, Floats, Integers, ratio
from ssroc.stats.comparing.rules import SORTS, USUAL_SORT, RuleTable
from ssroc.stats.errors import InputError
from ssroc.stats.inference.intervals import DegreesOfFreedom, Draws, Spread, adjusted_interval
from ssroc.stats.inference.perturbation import Block
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import listed
from ssroc.stats.published import Confusion, se
from ssroc.stats.roc import CORE, table_metrics
from ssroc.stats.settings import Settings, require_choice

MOST_SCORES = 6  # that are not yes/no rules; and of all, to be analysed one by one
COLUMNS = ("estimate", "se", "lower", "upper", "p_value")
# Who flags each kind of patient: neither, the second alone, the first alone, both.
_FLAGS = np.array([[False, False, True, True], [False, True, False, True]])


def difference(
    first: MethodResult,
    second: MethodResult,
    metrics: tuple[str, ...],
    scores: tuple[Floats, Floats] | None = None,
    shift: Floats | float = 0,
) -> pd.DataFrame:
    """A row a metric. For paired draws, `scores` are every patient's two, the charts first.

    `shift` moves it all, to where the estimates that are shown put it.
    """
    one, other, settings = first.spread(*metrics), second.spread(*metrics), first.analysis.settings
    draws = Draws.combine(np.subtract, one.draws, other.draws)
    error = np.hypot(one.se, other.se) if scores is None else se(draws.replicates)
    if scores is not None and first.is_fixed and second.is_fixed:
        kinds = 2 * (scores[0] >= first.cutoff) + (scores[1] >= second.cutoff)
        draws = _with_agreement(draws, first, second, metrics, kinds)
    draws = Draws.combine(lambda values: values + shift, draws)
    return difference_rows(
        draws, min(one.freedom, other.freedom, key=lambda own: own.residual), error, settings
    )


def difference_rows(
    draws: Draws[Floats], freedom: DegreesOfFreedom, error: Floats, settings: Settings
) -> pd.DataFrame:
    """From draws of the differences, a column each, and their standard errors."""
    draws = Draws.combine(lambda values: np.where(np.abs(values) < 1e-12, 0, values), draws)
    spread = Spread(replace(draws, unsmoothed=draws.estimate), freedom, "linear")
    estimate, p_value = spread.estimate, _p_value(spread)
    ends = adjusted_interval(spread, settings.confidence)
    if settings.is_published_interval:
        scale = np.where(error > 0, error, se(draws.posterior))
        ends = estimate + np.array([[-1], [1]]) * ndtri((1 + settings.confidence) / 2) * scale
        p_value = np.asarray(2 * ndtr(-ratio(np.abs(estimate), scale)))
    columns = np.array([estimate, error, *ends, np.where(estimate == 0, 1, p_value)])
    return pd.DataFrame(np.where(np.isnan(estimate), np.nan, columns).T, columns=COLUMNS)


def _p_value(spread: Spread) -> Floats:
    """The level at which the adjusted interval reaches zero."""
    deviates = []
    for draws in (np.sign(spread.estimate) * spread.draws.posterior).T:
        draws = np.sort(draws[~np.isnan(draws)]) if np.isfinite(draws).any() else np.zeros(1)
        rank = np.interp(0, draws, np.arange(len(draws)))
        beyond = draws[0] / (se(draws[:, None])[0] or 1e-300) if draws[0] > 0 else 0
        deviates.append(max(beyond - ndtri((rank + 2 / 3) / (len(draws) + 1 / 3)), 0))
    return np.asarray(2 * stdtr(spread.freedom.residual, -np.array(deviates) / spread.freedom.inflation))


def _with_agreement(
    draws: Draws[Floats], first: MethodResult, second: MethodResult, metrics: tuple[str, ...], kinds: Integers
) -> Draws[Floats]:
    """Two rules can differ only through the patients on whom they disagree, and the cohort counts those."""
    patients, analysis = np.bincount(kinds, minlength=4).astype(float), first.analysis
    if analysis.main_method == "supROC":  # with no cohort, a kind that no chart has may yet exist
        patients = np.maximum(patients, 1)
    if first.fit.axis.stepwise or analysis.surrogate_model is None:
        members = kinds[analysis.sample.rows, None] == np.arange(4)
        blocks = [_joint_draws(first, members, patients, block) for block in analysis.perturbation.blocks()]
        posterior = draws.posterior.copy()
        for column, key in enumerate(metrics):
            if key != "auc" or (analysis.cohort.is_rule and second.analysis.cohort.is_rule):
                posterior[:, column] = np.concatenate([block[key] for block in blocks])
        draws = replace(draws, posterior=posterior)
    is_count = np.isin(metrics, ("tpr", "fpr"))  # of those flagged, over a total that both share
    least, most = np.where(is_count & (patients[1:3, None] == 0), 0, [[-1], [1]])
    return Draws.combine(lambda values: np.clip(values, least, most), draws)


def _joint_draws(part: MethodResult, members: Booleans, patients: Floats, block: Block) -> dict[str, Floats]:
    """Each kind of patient is a level with its own pseudo-observation.

    That is wholly a case or a control (the mid-P rule), so a kind with no case seen may have none.
    """
    sample = part.analysis.sample
    weights, size = sample.design.reweighted(block.exponentials), len(sample) * patients / patients.sum()
    usual = np.fmin(ratio(sample.weights**2 @ members, sample.weights @ members), size)
    pseudo = -np.log1p(-block.uniform("joint weights", 4)) * np.fmin(usual, sample.weights.max())
    cases = (weights * sample.labels) @ members + pseudo * block.uniform("joint labels", 4).round()
    totals = weights @ members + pseudo
    if not part.fit.axis.stepwise:
        counted = block.recount(patients)
        cases, totals = np.nan_to_num(ratio(cases, totals)) * counted, counted
    controls = totals - cases
    one, other = (
        table_metrics(Confusion(cases @ own, controls @ own, cases @ ~own, controls @ ~own)) for own in _FLAGS
    )
    found = {key: one[key] - other[key] for key in ("tpr", "fpr", "ppv", "npv")}
    return found | {"auc": (found["tpr"] - found["fpr"]) / 2}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several algorithms or groups, and their differences. It is what `compare` and `subgroups` return.

    Attributes
    ----------
    differences : DataFrame
        Each minus the reference, with its interval, `p_value` and `p_holm`.
    results : dict of str to Result
        Each one's own result. A group with too few charts has None.
    counts : dict
        Each one's numbers of charts, cases and unreviewed patients.
    reference : str
        The one that is subtracted.
    primary : str or None
        The metric that was chosen in advance.
    warnings : tuple
        As a `Result`'s.

    Examples
    --------
    >>> import ssroc
    >>> found = ssroc.compare({"a": [1, 2, 3, 4], "b": [1, 3, 2, 4]}, [0, 0, 1, 1], threshold=3)
    >>> found.reference, float(found.differences.set_index("metric").estimate["auc"])
    ('b', 0.25)
    """

    kind: Literal["score", "group"]
    results: Mapping[str, Result | None]
    """Each score's or group's own analysis; None for a group with too few charts."""
    counts: Mapping[str, SampleSizes]
    reference: str
    warnings: tuple[Notice, ...]
    metrics: tuple[str, ...]
    options: Settings
    found: Mapping[tuple[str, Method], pd.DataFrame]
    primary: str | None = None
    """The metric named as the main question, whose test is not adjusted for the other metrics."""
    everyone: Result | None = None
    """All the groups together, where only PPV or NPV can be known."""
    rules: RuleTable | None = None
    """If two or more of the scores are yes/no rules."""
    pair: Callable[[str, str], "Comparison"] | None = None
    """Of two of the scores, with the second as the reference."""
    charts: Integers | None = None
    """Of scores: where each chart that has them all was in the input."""

    def __post_init__(self) -> None:
        if self.primary is not None:
            require_choice("primary metric here", self.primary, self.metrics)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each algorithm's or group's estimates.

        Returns
        -------
        DataFrame
            As from `Result.to_frame`, after a first column `score` or `group`.
        """
        if self.rules and len(self.results) > MOST_SCORES:
            return self._many_to_frame(self.rules)
        template = self.reference_result.to_frame()[["method", "metric"]]
        frames = {
            name: template if result is None else result.to_frame() for name, result in self.results.items()
        }
        return pd.concat(frames, names=[self.kind]).reset_index(level=0).reset_index(drop=True)

    def with_result(self, name: str, result: Result) -> "Comparison":
        """Internal."""
        rules = self.rules
        if rules and name in rules.names:
            rules = replace(rules, alone={**rules.alone, (name, "supROC"): result.estimates["supROC"]})
        return replace(self, results=ChainMap({name: result}, self.results), rules=rules)  # type: ignore[arg-type]

    def _many_to_frame(self, rules: RuleTable) -> pd.DataFrame:
        """The same, without an analysis of each rule alone."""
        keys, methods = [metric.key for metric in CORE], list(rules.tables)
        fixed = {"threshold": rules.cutoffs, "threshold_percentile": 1 - rules.flagged / rules.patients}
        values = [
            np.array([fixed[key], 0 * fixed[key], fixed[key], fixed[key]])
            if key in fixed
            else rules.estimates(method, key)
            for method in methods
            for key in keys
        ]
        index = pd.MultiIndex.from_product([rules.names, methods, keys], names=["score", "method", "metric"])
        frame = pd.DataFrame(np.transpose(values, (2, 0, 1)).reshape(-1, 4), index, COLUMNS[:4]).reset_index()
        others = {name: self.results[name] for name in self.results if name not in rules.names}
        parts = [frame, *(one.to_frame().assign(score=name) for name, one in others.items() if one)]
        places = {name: at for at, name in enumerate(self.results)}
        return pd.concat(parts).sort_values(
            "score", key=lambda own: own.map(places), kind="stable", ignore_index=True
        )

    def rule_table(self, sort: str = USUAL_SORT) -> pd.DataFrame:
        """Tabulate the yes/no rules, with a row for each method and rule.

        Parameters
        ----------
        sort : str, default "f1"
            The column whose highest comes first.

        Returns
        -------
        DataFrame
            The columns are `method`, `rule`, `flagged`, `tp`, `fp`, `fn` and `tn`; then `tpr`, `specificity`,
            `ppv`, `npv` and `f1`, each with its `_lower` and `_upper`; and whether it is `unbeaten` in both
            sensitivity and PPV. ssROC's counts are of the cohort, and supROC's of the charts.

        Raises
        ------
        InputError
            If fewer than two of the scores are yes/no rules.
        """
        require_choice("column to sort by", sort, SORTS)
        if self.rules is None:
            raise InputError("A table of rules needs two or more yes/no rules.")
        parts = {method: self.rules.to_frame(method, sort) for method in self.rules.tables}
        return pd.concat(parts, names=["method"]).reset_index(level=0).reset_index(drop=True)

    @property
    def reference_result(self) -> Result:
        result = self.results[self.reference]
        assert result is not None
        return result

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each score or group minus the reference. `p_holm` is adjusted over all the rows of its method.

        For the primary metric, it is adjusted over that metric's rows alone.
        """
        parts = []
        for method in self.reference_result.by_method:
            unknown = pd.DataFrame(np.nan, range(len(self.metrics)), COLUMNS)
            rows = []
            for name in (name for name in self.results if name != self.reference):
                labels = {
                    self.kind: name,
                    "reference": self.reference,
                    "method": method,
                    "metric": self.metrics,
                }
                rows.append(pd.DataFrame(labels).join(self.found.get((name, method), unknown)))
            part = pd.concat(rows)
            p_values, is_primary = part["p_value"].to_numpy(), (part["metric"] == self.primary).to_numpy()
            adjusted = holm(p_values)
            adjusted[is_primary] = holm(p_values[is_primary])
            parts.append(part.assign(p_holm=adjusted))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return "\n".join([self.differences.to_string(index=False), *(item.message for item in self.warnings)])


def require_whole_cohort(settings: Settings) -> None:
    if settings.restrict:
        raise InputError(
            "A comparison cannot restrict the cohort, as each score would leave out other patients. Turn "
            "that off. Remove those patients from the files instead."
        )


def attributed(warnings: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Each distinct warning once, after the names that it is about, unless it is about all."""
    owners: dict[Notice, list[str]] = {}
    for name, notices in warnings.items():
        for item in notices:
            owners.setdefault(item, []).append(str(name))
    named = [
        item if len(names) == len(warnings) else replace(item, message=f"{listed(names)}: {item.message}")
        for item, names in owners.items()
    ]
    return sorted(named, key=lambda item: not item.serious)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stays NaN and does not count as a comparison."""
    tested = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[tested] = np.minimum(np.maximum.accumulate(p_values[tested] * np.arange(len(tested), 0, -1)), 1)
    return adjusted

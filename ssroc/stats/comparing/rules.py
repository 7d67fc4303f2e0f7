"""Many yes/no rules on one review: each one's accuracy, those that no other beats, and the best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers, ratio
from ssroc.stats.comparing.joint import Cells, joint_tables
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.intervals import DegreesOfFreedom, Draws, Scale, Spread
from ssroc.stats.inference.policy import freedom_left
from ssroc.stats.published import Confusion
from ssroc.stats.roc import METRICS, table_metrics
from ssroc.stats.settings import Settings

MOST_RULES = 200
RATES = ("tpr", "specificity", "ppv", "npv", "f1")
COUNTS = ("tp", "fp", "fn", "tn")
SORTS = ("flagged", *COUNTS, *RATES)
USUAL_SORT = "f1"


class Best(NamedTuple):
    """The rule with the highest estimate, and how much being chosen for that flatters it."""

    name: str
    metric: str
    estimate: float
    optimism: float


@dataclass(frozen=True, eq=False)
class RuleTable:
    """Arrays have a column for each rule."""

    names: tuple[str, ...]
    cutoffs: Floats
    """The value that flags."""
    flagged: Integers
    patients: int
    """In the cohort."""
    tables: Mapping[Method, Draws[Confusion]]
    """supROC's are of the charts, under their weights. ssROC's are of the cohort, and joint."""
    freedom: Mapping[Method, DegreesOfFreedom]
    is_plain: bool
    """Whether the charts are a simple random sample, so that supROC's rates are plain proportions."""
    settings: Settings
    alone: Mapping[tuple[str, Method], Mapping[str, Estimate]] = field(default_factory=dict)
    """Estimates that stand as a rule's own analysis gave them."""
    estimable: Mapping[str, Sequence[str]] | None = None
    """Given where part of the cohort has no chart: the rates that ssROC still has, from each rule alone."""

    @property
    def is_joint(self) -> bool:
        return self.estimable is None

    @classmethod
    def of(
        cls,
        matrix: Booleans,
        cutoffs: Mapping[str, float],
        factors: Sequence[Integers],
        sample: LabeledSample,
        settings: Settings,
    ) -> "RuleTable":
        """`matrix` has each rule's flags, the charts first. So do the `factors`, which hold any strata."""
        design, charts = sample.design, len(sample)
        tables: dict[Method, Draws[Confusion]] = {
            "supROC": _chart_tables(matrix[:, sample.rows], sample, settings)
        }
        used: dict[Method, float] = {"supROC": design.strata_count}
        if matrix.shape[1] > charts:
            cells = Cells.of(matrix, np.reshape(factors, (-1, matrix.shape[1])).astype(np.int64), charts)
            weights = design.weights if design.is_weighted and design.strata is None else None
            cells = replace(cells, of_chart=cells.of_chart[sample.rows])
            joint, used["ssROC"] = joint_tables(
                cells, sample.labels, weights, settings.replicates, settings.seed
            )
            # The interval is stretched to hold the rule's own estimate, which no model has smoothed.
            tables["ssROC"] = replace(
                joint, unsmoothed=_post_stratified(tables["supROC"].estimate, joint.estimate)
            )
        size = effective_count(design.weights) if design.is_weighted else charts
        freedom = {method: freedom_left(size, own) for method, own in used.items()}
        flagged = np.array([np.count_nonzero(own) for own in matrix])
        return cls(
            tuple(cutoffs),
            np.array([*cutoffs.values()]),
            flagged,
            matrix.shape[1],
            tables,
            freedom,
            design.is_simple_random,
            settings,
        )

    def separately(
        self, results: Mapping[str, Result], estimable: Mapping[str, Sequence[str]]
    ) -> "RuleTable":
        """With each rule's own estimates, since a model must not fill in what no chart shows."""
        table = replace(self, estimable=estimable)
        shown = {name: table.shown_in(name, results[name]).estimates for name in self.names}
        return replace(
            table, alone={(name, method): own[method] for name, own in shown.items() for method in own}
        )

    @cached_property
    def draws(self) -> dict[Method, dict[str, Draws[Floats]]]:
        found = {method: Draws.combine(_metrics, own) for method, own in self.tables.items()}
        return {
            method: {key: Draws.combine(lambda one, key=key: one[key], own) for key in own.estimate}
            for method, own in found.items()
        }

    def estimates(self, method: Method, key: str) -> Floats:
        """Rows of the estimate, its standard error, and its lower and upper ends."""
        sizes = (
            _denominator(self.tables[method].estimate, key)
            if method == "supROC" and self.is_plain
            else np.nan
        )
        scale: Scale = "ratio" if METRICS[key].scale == "ratio" else "fraction"
        spread = Spread(self.draws[method][key], self.freedom[method], scale, sizes, plain_size=sizes)
        lower, upper, _ = spread.bounds(self.settings.interval, self.settings.confidence)
        found = np.array([spread.estimate, spread.se, lower, upper])
        for (name, own), estimates in self.alone.items():
            if own == method:
                found[:, self.names.index(name)] = estimates[key]
        return found

    def to_frame(self, method: Method, sort: str = USUAL_SORT) -> pd.DataFrame:
        """A row a rule, the highest in `sort` first. Each rate has its `_lower` and `_upper` too."""
        return self._frames[method].sort_values(sort, ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def _frames(self) -> dict[Method, pd.DataFrame]:
        frames = {}
        for method, tables in self.tables.items():
            columns: dict[str, object] = {"rule": self.names}
            rates = {key: self.estimates(method, key) for key in RATES}
            counts = np.vstack(tables.estimate)
            if not self.is_joint:
                ppv, npv, sides = rates["ppv"][0], rates["npv"][0], counts[::2] + counts[1::2]
                counts = np.array([ppv, 1 - ppv, 1 - npv, npv]) * np.repeat(sides, 2, axis=0)
            columns["flagged"] = (
                self.flagged if method == "ssROC" else np.vstack(tables.estimate[:2]).sum(axis=0)
            )
            columns |= dict(zip(COUNTS, counts, strict=True))
            for key, (estimate, _, lower, upper) in rates.items():
                columns |= {key: estimate, f"{key}_lower": lower, f"{key}_upper": upper}
            frames[method] = pd.DataFrame(columns | {"unbeaten": unbeaten(rates["tpr"][0], rates["ppv"][0])})
        return frames

    def best(self, method: Method, metric: str) -> Best | None:
        """The optimism is the bootstrap's: how far each draw's winner lies above its own mean."""
        draws = self.draws[method][metric]
        estimates = self.estimates(method, metric)[0]
        if not self.is_joint or np.isnan(estimates).all():
            return None
        # A prior moves every draw a little, which is no effect of choosing.
        centred = np.nan_to_num(draws.replicates)
        luck = centred - centred.mean(axis=0)
        winners = np.argmax(np.where(np.isnan(estimates), -np.inf, estimates + luck), axis=1)
        optimism, top = luck[np.arange(len(luck)), winners].mean(), int(np.nanargmax(estimates))
        return Best(self.names[top], metric, float(estimates[top]), max(float(optimism), 0))

    def shown_in(self, name: str, own: Result) -> Result:
        """The rule's own result, with the joint draws in place of ssROC's."""
        if name not in self.names or "ssROC" not in own.by_method:
            return own
        part, at = own.by_method["ssROC"], self.names.index(name)
        if self.estimable is not None:
            unknown = self.draws["ssROC"].keys() - {*self.estimable[name], "unflagged"}
            blank = {key: Draws.combine(lambda values: values * np.nan, part.draws[key]) for key in unknown}
            return replace(own, by_method=own.by_method | {"ssROC": replace(part, draws=part.draws | blank)})
        joint = {
            key: Draws.combine(lambda values: values[:, at : at + 1], draws)
            for key, draws in self.draws["ssROC"].items()
        }
        policy = replace(
            part.fit.policy, freedom=self.freedom["ssROC"], borders=None, wilson_ppv_above=np.inf
        )
        part = replace(part, fit=replace(part.fit, policy=policy), draws=part.draws | joint)
        return replace(own, by_method=own.by_method | {"ssROC": part})


def unbeaten(sensitivity: Floats, ppv: Floats) -> Booleans:
    """The Pareto frontier: no other is at least as good in both, and better in one."""
    one, other = (np.round(own, 10) for own in (sensitivity, ppv))
    is_as_good = (one[:, None] >= one) & (other[:, None] >= other)
    return np.asarray(~(is_as_good & ~is_as_good.T).any(axis=0) & np.isfinite(one + other))


def _post_stratified(charts: Confusion, cohort: Confusion) -> Confusion:
    """The charts' rate on each side of each rule, times the cohort's patients there."""
    ppv, missed = ratio(charts.tp, charts.tp + charts.fp), ratio(charts.fn, charts.fn + charts.tn)
    flagged, rest = cohort.tp + cohort.fp, cohort.fn + cohort.tn
    return Confusion(ppv * flagged, (1 - ppv) * flagged, missed * rest, (1 - missed) * rest)


def _metrics(table: Confusion) -> dict[str, Floats]:
    found = table_metrics(table)
    prevalence = np.broadcast_to(found["prevalence"][:, :1], found["tpr"].shape)  # one, and one interval
    return found | {"auc": (found["tpr"] + found["specificity"]) / 2, "prevalence": prevalence}


def _denominator(table: Confusion, key: str) -> Floats | float:
    tp, fp, fn, tn = (cell[0] for cell in table)
    sizes = {"tpr": tp + fn, "fpr": fp + tn, "specificity": fp + tn, "ppv": tp + fp, "npv": fn + tn}
    found: Floats | float = (sizes | {"prevalence": tp + fp + fn + tn}).get(key, np.nan)
    return found


def _chart_tables(flags: Booleans, sample: LabeledSample, settings: Settings) -> Draws[Confusion]:
    """The Bayesian bootstrap of the charts, with a pseudo-observation on each side of each rule."""
    rng, labels, weights = np.random.default_rng([settings.seed, *b"charts"]), sample.labels, sample.weights
    sides = [flags.T.astype(float), 1.0 - flags.T]

    def tables(own: Floats) -> Confusion:
        return Confusion(*((own * kind) @ side for side in sides for kind in (labels, ~labels)))

    estimate = tables(weights[None])
    replicates = tables(sample.design.reweighted(rng.exponential(size=(settings.replicates, len(labels)))))
    typical = np.repeat(
        [np.nan_to_num(ratio(weights**2 @ side, weights @ side)) for side in sides], 2, axis=0
    )
    posterior = (  # half a squared normal is Jeffreys' Gamma(1/2)
        own + size / 2 * rng.standard_normal(own.shape, np.float32) ** 2
        for own, size in zip(replicates, typical, strict=True)
    )
    return Draws(estimate, replicates, Confusion(*posterior), estimate)

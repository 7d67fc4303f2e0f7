"""Two or more scores for the same patients."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.options import require_known
from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.analysis.fitting import fit_analysis
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.comparing.comparison import (
    MOST_SCORES,
    Comparison,
    attributed,
    difference,
    difference_rows,
    require_whole_cohort,
)
from ssroc.stats.comparing.rules import MOST_RULES, RuleTable
from ssroc.stats.data.inputs import (
    as_labels,
    as_numbers,
    as_scores,
    by_name,
    require_aligned,
    require_same_length,
    require_within_limits,
)
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.data.sample import Patients, Prepared
from ssroc.stats.data.surrogates import NOT_READ, Given
from ssroc.stats.errors import InputError
from ssroc.stats.inference.intervals import Draws
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted, listed
from ssroc.stats.published import se
from ssroc.stats.settings import OPTIONS, Direction, OwnSettings, Settings, Target, require_choice

_HOW_MANY = (
    f"Give from 2 to {MOST_SCORES} different score columns to compare, or up to {MOST_RULES} yes/no rules."
)
_MOST_UNSEEN = 0.25  # of the cohort, on a side of some rule that has no chart
_FEW_FLAGGED = 10  # charts
_METRICS = ("auc", "tpr", "ppv", "npv")

K = TypeVar("K")
V = TypeVar("V")
Columns = Mapping[str, ArrayLike] | pd.DataFrame


def compare(
    labeled_scores: Columns,
    labels: ArrayLike,
    unlabeled_scores: Columns | None = None,
    *,
    reference: str | None = None,
    primary: str | None = None,
    probabilities: ArrayLike | None = None,
    labeled_surrogates: Given = None,
    unlabeled_surrogates: Given = None,
    **options: Any,
) -> Comparison:
    """Compare algorithms on the same patients, by paired differences.

    Parameters
    ----------
    labeled_scores : dict of array_like, or DataFrame
        Each algorithm's scores of the n reviewed patients, by name: up to 200 yes/no rules, and 6 others.
        A patient who lacks any of them (NaN) is left out and counted.
    labels : array_like of shape (n,)
        1 or True for each case, and 0 or False for each control.
    unlabeled_scores : dict of array_like, or DataFrame, optional
        The same scores of everyone else in the cohort.
    reference : str, optional
        The algorithm that is subtracted from each of the others. The default is the last.
    primary : str, optional
        The one metric, chosen in advance, whose test is not adjusted for the other metrics.
    probabilities : array_like of shape (n,), optional
        Each reviewed patient's sampling probability.
    labeled_surrogates, unlabeled_surrogates : array_like, dict or DataFrame, optional
        Machine labels, as in `analyze`.
    **options
        Those of `analyze`, except `restrict` and `unlabeled_counts`. `strata` are cut points of the first
        score. `direction` and `threshold` may each be a dict by name; a single value passes over a
        yes/no rule.

    Returns
    -------
    Comparison
        Each score's own result, and in `differences` each minus the reference. With two or more yes/no rules,
        their ssROC estimates come from one joint fit, and `rule_table` tabulates them.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth = rng.random(5000) < 0.3
    >>> scores = {"new": rng.normal(2.5 * truth), "old": rng.normal(0.5 * truth)}
    >>> reviewed = {name: score[:150] for name, score in scores.items()}
    >>> others = {name: score[150:] for name, score in scores.items()}
    >>> found = ssroc.compare(reviewed, truth[:150], others).differences
    >>> (found.query("metric == 'auc'").lower > 0).tolist()
    [True, True]
    """
    require_known("compare", options, OPTIONS)
    directions: Mapping[str, Direction]
    thresholds: Mapping[str, float]
    directions, thresholds = (
        options.pop(key) if isinstance(options.get(key), Mapping) else {}
        for key in ("direction", "threshold")
    )
    own = {
        name: OwnSettings(directions.get(name), thresholds.get(name)) for name in [*directions, *thresholds]
    }
    settings = Settings().with_options(**options)
    columns = (by_name(labeled_scores), by_name(unlabeled_scores))
    names = _names(columns[0])
    labeled = _matrix("labeled", columns[0], names, {"labels": labels, "probabilities": probabilities})
    unlabeled = None if columns[1] is None else _matrix("unlabeled", columns[1], names, {})
    first, others = columns[0][names[0]], None if columns[1] is None else columns[1][names[0]]
    surrogates = labeled_surrogates, unlabeled_surrogates
    patients = Patients.checked(first, labels, others, None, probabilities, surrogates, as_numbers)
    scores = {name: np.append(own, unlabeled[name]) if unlabeled else own for name, own in labeled.items()}
    return replace(run_comparison(scores, patients, reference, settings, own), primary=primary)


def run_comparison(
    scores: Mapping[str, Floats],
    patients: Patients,
    reference: str | None,
    settings: Settings,
    own: Mapping[str, OwnSettings],
) -> Comparison:
    """Each of the `scores` is every patient's, the charts first."""
    require_whole_cohort(settings)
    names, charts = _names(scores), len(patients.labels)
    reference = names[-1] if reference is None else reference
    require_choice("reference score", reference, tuple(names))
    for name in own:
        require_choice("score", name, tuple(names))
    for name in (name for name in names if np.isnan(scores[name][:charts]).all()):
        raise InputError(f"No reviewed patient has a score in “{name}”. Choose another column.")
    is_lacking = np.zeros(len(scores[names[0]]), np.bool_)
    for values in scores.values():
        if values.dtype != np.int8:
            is_lacking |= np.isnan(values)
    kept, others_kept = np.split(~is_lacking, [charts])
    # Ties in one score are broken by the others, so that the order of the rows changes nothing.
    rows = np.flatnonzero(kept)[np.lexsort([scores[name][:charts][kept] for name in names[:0:-1]])]
    rest = charts + np.flatnonzero(others_kept) if is_lacking.any() else slice(charts, None)
    scores = {name: np.append(values[rows], values[rest]) for name, values in scores.items()}
    patients = patients.only(rows, others_kept)
    charts = len(as_labels(patients.labels, len(rows)))
    require_within_limits(charts, settings.replicates, min(len(names), MOST_SCORES))

    algorithms = _Algorithms(scores, patients, settings, own)
    warnings = algorithms.warnings()
    if is_lacking.any():
        warnings.insert(
            0, notice("incomplete_scores", labeled=int((~kept).sum()), unlabeled=int((~others_kept).sum()))
        )
    return replace(
        algorithms.compared(names, reference), warnings=tuple(warnings), rules=algorithms.rules, charts=rows
    )


class _Lazy(Mapping[K, V], Generic[K, V]):
    """Each value is worked out when first asked for, since few of 200 rules are looked at alone."""

    def __init__(self, keys: Iterable[K], make: Callable[[K], V]) -> None:
        self._keys, self._make, self._known = dict.fromkeys(keys), make, dict[K, V]()

    def __getitem__(self, key: K) -> V:
        if key not in self._keys:
            raise KeyError(key)
        if key not in self._known:
            self._known[key] = self._make(key)
        return self._known[key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[K]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


class _Algorithms:
    """Several scores of the same patients, who have them all."""

    def __init__(
        self,
        scores: Mapping[str, Floats],
        patients: Patients,
        shared: Settings,
        own: Mapping[str, OwnSettings],
    ) -> None:
        self.scores, self.patients, self.shared, self.names = scores, patients, shared, list(scores)
        ends = {name: _ends(values) for name, values in scores.items()}
        rules = [name for name, (_, _, is_rule) in ends.items() if is_rule]
        if len(scores) - len(rules) > MOST_SCORES or len(rules) > MOST_RULES:
            raise InputError(_HOW_MANY)
        self.each, self.first = _settings_by_score(ends, shared, own), self.names[0]
        first = self.each[self.first] = replace(self.each[self.first], strata=shared.strata)
        cuts = first.oriented_strata
        self.bands = (
            [np.searchsorted(cuts, first.sign * scores[self.first], side="right")] if len(cuts) else []
        )
        self.prepared, self.paired = _Lazy(scores, self._prepared), _Lazy(scores, self._paired)
        self.alone = _Lazy(scores, self._alone)
        is_few = len(scores) <= MOST_SCORES
        self.analysed = [name for name in scores if is_few or name == self.first or name not in rules]
        # A rule that says no to everyone still has a value that would flag.
        values = {name: (0, 1) if {*ends[name][:2]} <= {0, 1} else ends[name][:2] for name in rules}
        cutoffs = {name: float(own[self.each[name].sign > 0]) for name, own in values.items()}
        self.rules = self._rule_table(cutoffs) if len(rules) > 1 else None
        self.shown = _Lazy(scores, self._shown)

    def _prepared(self, name: str) -> Prepared:
        design = self.patients.design
        design = replace(design, factors=(*design.factors, *([] if name == self.first else self.bands)))
        labeled, unlabeled = np.split(self.scores[name].astype(float), [len(self.patients.labels)])
        return replace(self.patients, labeled=labeled, unlabeled=unlabeled, design=design).prepared(
            self.each[name]
        )

    def _paired(self, name: str) -> Result:
        """Each patient keeps one weight in a replicate, whichever score the charts are sorted by."""
        first, _, shared = self.prepared[self.first]
        sample, cohort, settings = self.prepared[name]
        draws = Perturbation.draw(len(first), shared.replicates, shared.seed)
        # Priors are not shared, or two scores that agree on every chart would be declared identical.
        own = Perturbation.draw(len(first), shared.replicates, shared.seed + self.names.index(name))
        order = np.argsort(first.rows)[sample.rows]
        own = replace(own, order=order, weight_seed=shared.seed, normal=draws.normal)
        try:
            return Result.of(fit_analysis(sample, cohort, settings, own), settings.target)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def _alone(self, name: str) -> Result:
        """What `analyze` gives. The published intervals stay the paired ones."""
        paired = self.paired[name]
        return (
            paired if name == self.first or self.shared.is_published_interval else run(*self.prepared[name])
        )

    def _shown(self, name: str) -> Result:
        return self.rules.shown_in(name, self.alone[name]) if self.rules else self.alone[name]

    def _rule_table(self, cutoffs: dict[str, float]) -> RuleTable:
        first = self.alone[self.first]
        matrix = np.empty((len(cutoffs), len(self.scores[self.first])), np.bool_)
        flags = dict(zip(cutoffs, matrix, strict=True))
        for name, at in cutoffs.items():
            np.equal(self.scores[name], int(at) if at in (0, 1) else at, out=flags[name])
        factors = [*self.patients.design.factors, *self.bands, *self._machine_labels()]
        factors = [np.unique(one, return_inverse=True)[1] for one in factors]
        table = RuleTable.of(matrix, cutoffs, factors, first.analysis.sample, self.shared)
        alone: dict[tuple[str, Method], Mapping[str, Estimate]] = {
            (name, "supROC"): self.alone[name].estimates["supROC"]
            for name in self.analysed
            if name in cutoffs and np.ptp(self.scores[name])
        }
        table = replace(table, alone=alone)
        return table if (known := self._estimable(flags)) is None else table.separately(self.alone, known)

    def _estimable(self, flags: Mapping[str, Booleans]) -> dict[str, list[str]] | None:
        """Where no chart speaks for part of the cohort, the rates of each rule that do not depend on it."""
        first, charts = self.alone[self.first], len(self.patients.labels)
        # A constant rule says nothing about how the charts were picked.
        is_by_design = np.ptp(self.scores[self.first]) > 0 and (
            first.lacks_totals
            or (first.analysis.sampling.by_design and first.main.fit.unestimable is not None)
        )
        unseen = [
            side
            for name, own in flags.items()
            if np.count_nonzero(own[:charts]) in (0, charts)
            and (side := own != own[0]).mean() > (0 if is_by_design and name == self.first else _MOST_UNSEEN)
        ]
        if not (unseen or is_by_design):
            return None
        is_unseen = np.any(unseen, axis=0)
        return {
            name: [
                key
                for key, side in (("ppv", own), ("npv", ~own))
                if np.sum(side & is_unseen) <= SMALL_GAP * side.sum()
            ]
            for name, own in flags.items()
        }

    def _machine_labels(self) -> Iterator[Integers]:
        """Each surrogate that nearly everyone has, as a factor. A number is cut into fifths."""
        own, others = self.patients.read, self.patients.others_read
        if not (own and others):
            return
        for column, levels in zip(own.columns, np.hstack([own.levels, others.levels]), strict=True):
            if np.mean(levels == NOT_READ) <= SMALL_GAP:
                cuts = np.quantile(levels, [0.2, 0.4, 0.6, 0.8])
                yield levels if column.numbers is None or len(column) <= 5 else np.searchsorted(cuts, levels)

    def warnings(self) -> list[Notice]:
        found = attributed({name: self.alone[name].warnings for name in self.analysed})
        if self.rules and len(self.analysed) < len(self.names):
            charts = len(self.patients.labels)
            cutoffs = dict(zip(self.rules.names, self.rules.cutoffs, strict=True))
            few = [
                name
                for name, at in cutoffs.items()
                if np.sum(self.scores[name][:charts] == at) < _FEW_FLAGGED
            ]
            found = [item for item in found if item.code != "few_flagged"]
            found += (
                [notice("rules_with_few_charts", rules=counted(len(few), "rule"), enough=_FEW_FLAGGED)]
                if few
                else []
            )
        return found

    def compared(self, names: list[str], reference: str) -> Comparison:
        first = self.alone[self.first]
        # A rate that the target fixes for every score cannot differ; the FPR that it costs can.
        is_fixed = self.rules or any(self.alone[name].main.is_fixed for name in self.analysed)
        metrics = tuple("fpr" if key == self.shared.target.kind and not is_fixed else key for key in _METRICS)
        keys = [(name, method) for name in names if name != reference for method in first.by_method]
        results: Mapping[str, Result | None] = _Lazy(names, self.shown.__getitem__)
        found: Mapping[tuple[str, Method], pd.DataFrame] = _Lazy(
            keys, partial(self._difference, reference, metrics)
        )
        if len(names) <= MOST_SCORES:
            results, found = dict(results), dict(found)
        counts = dict.fromkeys(names, first.counts)
        return Comparison(
            "score", results, counts, reference, (), metrics, self.shared, found, pair=self._pair
        )

    def _pair(self, name: str, reference: str) -> Comparison:
        return replace(self.compared([name, reference], reference), rules=self.rules)

    def _difference(self, reference: str, metrics: tuple[str, ...], key: tuple[str, Method]) -> pd.DataFrame:
        (name, method), rules = key, self.rules
        is_in_table = rules and rules.is_joint and {name, reference} <= set(rules.names)
        if rules and is_in_table and (method == "ssROC" or len(self.names) > MOST_SCORES):
            one, other = map(rules.names.index, (name, reference))
            draws = Draws.combine(
                lambda *own: np.column_stack([values[:, one] - values[:, other] for values in own]),
                *(rules.draws[method][metric] for metric in metrics),
            )
            # If no chart shows them to differ, the mid-P rule leaves even odds that they do not.
            charts, labels = len(self.patients.labels), self.patients.labels
            differ = np.not_equal(
                *(
                    self.scores[own][:charts] == rules.cutoffs[at]
                    for own, at in ((name, one), (reference, other))
                )
            )
            unseen = [
                metric in ("tpr", "fpr") and not differ[labels == (metric == "tpr")].any()
                for metric in metrics
            ]
            is_none = np.outer(np.arange(len(draws.posterior)) % 2, unseen).astype(bool)
            draws = replace(draws, posterior=np.where(is_none, 0, draws.posterior))
            return difference_rows(draws, rules.freedom[method], se(draws.replicates), self.shared)
        pair = [self.paired[one].by_method[method] for one in (name, reference)]
        shown = [self.shown[one].by_method[method] for one in (name, reference)]
        moves = [
            now.spread(*metrics).estimate - own.spread(*metrics).estimate
            for now, own in zip(shown, pair, strict=True)
        ]
        first, second = (self.each[one].sign * self.scores[one] for one in (name, reference))
        return difference(pair[0], pair[1], metrics, (first, second), moves[0] - moves[1] if rules else 0)


def _ends(values: Floats) -> tuple[float, float, bool]:
    """The lowest and the highest, and whether there is no other."""
    lowest, highest = float(values.min()), float(values.max())
    return lowest, highest, values.dtype == np.int8 or bool(((values == lowest) | (values == highest)).all())


def _names(scores: Columns) -> list[str]:
    if not isinstance(scores, Mapping | pd.DataFrame):
        raise InputError("Give the scores by name, as a dict or a DataFrame with one column an algorithm.")
    names = list(scores.keys())
    if not 2 <= len(set(names)) == len(names) <= MOST_SCORES + MOST_RULES:
        raise InputError(_HOW_MANY)
    return names


def _matrix(which: str, scores: Columns, names: list[str], beside: Mapping[str, object]) -> dict[str, Floats]:
    if not isinstance(scores, Mapping | pd.DataFrame) or any(name not in scores for name in names):
        raise InputError(f"The {which} scores must have the same columns: {listed(list(map(str, names)))}.")
    require_aligned({f"{which} scores in “{name}”": scores[name] for name in names} | dict(beside))
    columns = [compact(as_numbers(f"{which} scores in “{name}”", scores[name])) for name in names]
    for name, column in zip(names, columns, strict=True):
        require_same_length(f"in “{name}”", column, len(columns[0]), f"{which} scores in “{names[0]}”")
        if column.dtype != np.int8:
            as_scores(f"{which} scores in “{name}”", np.where(np.isnan(column), 0, column))
    return dict(zip(names, columns, strict=True))


def compact(scores: Floats) -> Floats:
    """A rule of 0s and 1s in an eighth of the memory, since there may be 200."""
    is_one = scores == 1
    is_rule = np.count_nonzero(is_one) + np.count_nonzero(scores == 0) == len(scores)
    return is_one.view(np.int8) if is_rule else scores


def is_flag(scores: Floats) -> bool:
    """Whether this is a rule coded 1 for yes and 0 for no."""
    return bool(np.isin(scores, (0, 1)).all())


def _settings_by_score(
    ends: Mapping[str, tuple[float, float, bool]], shared: Settings, own: Mapping[str, OwnSettings]
) -> dict[str, Settings]:
    """What is shared is meant for the scores, so a rule beside them is read as it stands."""
    are_flags = {
        name: is_rule and {lowest, highest} <= {0, 1}
        for name, (lowest, highest, is_rule) in ends.items()
        if not own.get(name, OwnSettings()).direction
    }
    each = {}
    for name, (lowest, highest, is_rule) in ends.items():
        asked = own.get(name, OwnSettings())
        usual = "higher" if are_flags.get(name) and not all(are_flags.values()) else shared.direction
        target = Target() if lowest < highest and is_rule else shared.target
        if asked.threshold is not None:
            target = Target("threshold", asked.threshold)
        one = each[name] = replace(shared, strata=(), direction=asked.direction or usual, target=target)
        least, most = sorted(one.sign * np.array([lowest, highest]))
        if target.kind == "threshold" and not least < one.sign * target.value <= most:
            raise InputError(
                f"The cut-off {target.value:g} lies outside the scores of “{name}”, which run from "
                f"{lowest:g} to {highest:g}. Give each score its own cut-off, or use an FPR target."
            )
    return each

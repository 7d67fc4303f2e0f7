"""A review that aims each wave of charts at a goal, and says when to stop."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.comparing.groups import MOST_GROUPS, coded_groups, run_subgroups
from ssroc.stats.data.design import StatedDesign
from ssroc.stats.data.inputs import as_labels, as_scores, require_aligned, require_same_length
from ssroc.stats.data.sample import Patients
from ssroc.stats.data.surrogates import Given, Surrogates, coded_surrogates
from ssroc.stats.effects.fitting import run_effect
from ssroc.stats.effects.groups import TwoGroups, two_groups
from ssroc.stats.effects.result import Effect
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.planning.allocation import Estimand
from ssroc.stats.planning.forecast import Forecast, assuming, best_possible, forecast
from ssroc.stats.planning.state import Ending, ReviewDesign, ReviewState
from ssroc.stats.planning.stopping import USUAL_WAVE, StoppingRule
from ssroc.stats.planning.strata import Stratifiers, verdict_classes
from ssroc.stats.settings import Direction, Settings, Target, require_whole


class Review:
    """An adaptive chart review: multi-wave stratified sampling, Neyman allocation, sequential stopping.

    It chooses charts a wave at a time, where they tell most about a goal, and stops when that is met. A
    review never changes: `record` returns the next one. Its intervals are the spline's.

    Parameters
    ----------
    scores : array_like of shape (N,)
        Of every patient in the cohort, or 1 and 0 for a yes/no rule.
    fpr, threshold, tpr, ppv, youden : optional
        The operating point, as in `analyze`. The goal is for the cut-off that it leads to.
    within : dict of str to float, optional
        By metric, half the width that its interval may have. For `risk_ratio` and `odds_ratio` it is a factor
        either way, such as 1.3.
    at_least : dict of str to float, optional
        By metric, a performance goal. The review goes on until the metric is known to be above or below it,
        or `most` are read.
    most : int, optional
        The most charts to read. With `at_least` it is 500 unless given, and it sets how strict each look is.
    wave : int, default 20
        How many charts to draw at a time.
    surrogates : array_like, dict or DataFrame, optional
        Machine labels for every patient, as in `analyze`. Sampling is stratified by the first, and all are
        used in the result.
    groups : array_like of shape (N,), optional
        Each patient's group, if the goal is to be met within each.
    exposure, outcome : array_like of shape (N,), optional
        One of them, for a review of an effect: true for the exposed, or for those with the outcome. The
        phenotype is the other.
    prevalence : float, optional
        The share of cases to assume in a forecast, until the first verdicts are in.
    replicates, confidence, direction, rng : optional
        As in `analyze`.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth = rng.random(20_000) < 0.25
    >>> scores = rng.normal(2 * truth)
    >>> review = ssroc.Review(scores, threshold=1.3, within={"tpr": 0.1, "ppv": 0.1})
    >>> while not review.done:
    ...     rows = review.next_charts()
    ...     review = review.record(rows, truth[rows])
    >>> review.ending, review.charts < 250
    ('goal', True)
    """

    def __init__(
        self,
        scores: ArrayLike,
        *,
        fpr: float | None = None,
        threshold: float | None = None,
        tpr: float | None = None,
        ppv: float | None = None,
        youden: bool = False,
        within: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
        most: int | None = None,
        wave: int = USUAL_WAVE,
        surrogates: Given = None,
        groups: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        outcome: ArrayLike | None = None,
        prevalence: float | None = None,
        replicates: int = 500,
        confidence: float = 0.95,
        direction: Direction = "higher",
        rng: int | np.random.Generator | None = 0,
    ) -> None:
        target = Target.choose(fpr, threshold, tpr, ppv, youden)
        settings = Settings(target, None, replicates, confidence, direction=direction, recalibration="spline")
        terms: dict[str, Any] = {"within": copy(within or {}), "at_least": copy(at_least or {}), "most": most}
        stopping = StoppingRule(Goal(**terms), wave, confidence)
        everyone = as_scores("scores", scores).copy()
        if len(everyone) < 2:
            raise InputError("Give the score of every patient in the cohort.")
        codes, self._names = _coded_groups(groups, scores, len(everyone))
        read = coded_surrogates(surrogates, scores)
        arms = None
        if exposure is not None or outcome is not None:
            if groups is not None:
                raise InputError(
                    "A review is for an effect or for each group, not both. Leave out the groups."
                )
            require_aligned({"scores": scores, "exposure": exposure, "outcome": outcome})
            arms = two_groups(len(everyone), exposure, outcome)
        stratifiers = Stratifiers(
            verdict_classes(read) if read else None, codes, arms=arms.members if arms else None
        )
        role = arms.role if arms else "exposure"
        design = ReviewDesign(everyone, settings.with_options(rng=rng), stopping, stratifiers, role)
        self._prevalence = prevalence
        self._analyses = analyses = _Analyses(design, read, arms)
        self._state = ReviewState(
            design, analyses.whole if codes is None else analyses.by_group, correct=analyses.effect
        )

    @property
    def charts(self) -> int:
        """How many have been read, with a verdict or not."""
        return len(self._state.rows)

    @property
    def done(self) -> bool:
        """Whether the review has ended. `ending` says why."""
        return self.ending is not None

    @property
    def ending(self) -> Ending | None:
        """Why it is done: the "goal" is met, the "most" charts have been read, or "everyone" has."""
        return self._state.ending

    @property
    def remaining(self) -> Forecast:
        """About how many more `charts` it will take, from `low` to `high`; and what is `within_reach`."""
        return forecast(assuming(self._state, self._prevalence))

    @property
    def best_possible(self) -> dict[str, float]:
        """By metric, the precision with every chart read. The cohort is too small for any tighter goal."""
        return best_possible(assuming(self._state, self._prevalence))

    @property
    def effect(self) -> Effect:
        """Of the charts so far, as from `effect`. Its patients are the reviewed ones, and then the rest."""
        return self._state.effect

    @property
    def decisions(self) -> dict[str, Any]:
        """By performance goal, "above", "below" or None; with groups, a dict of those. Each is final."""
        decided, design = self._state.decided, self._state.design
        found = {
            metric: {name: decided.get(Estimand(metric, group)) for group, name in enumerate(self._names)}
            for metric in design.stopping.goal.at_least
        }
        return {
            metric: own[None] if design.stratifiers.groups is None else own for metric, own in found.items()
        }

    @property
    def result(self) -> Result:
        """Of the charts so far, as from `analyze`. The goal is about its `deployed` cut-off."""
        state = self._state
        is_whole = state.design.stratifiers.groups is None or not len(state.verdicts[0])
        (found,) = state.results if is_whole else self._analyses.whole(*state.verdicts)
        assert found is not None
        return found

    @property
    def results(self) -> dict[Any, Result | None]:
        """Of each group, as from `subgroups`."""
        return dict(zip(self._names, self._state.results, strict=True))

    def next_charts(self, charts: int | None = None, *, awaited: ArrayLike = ()) -> Integers:
        """Draw the charts to read next. Asking again gives the same ones.

        Parameters
        ----------
        charts : int, optional
            How many to draw. The default is one wave, which is empty once the review is done.
        awaited : array_like of int, optional
            The positions of charts on lists that may yet come back. They are passed over.

        Returns
        -------
        ndarray of int
            Positions in `scores`, in random order.
        """
        state = self._state
        out = np.setdiff1d(self._as_rows(awaited), state.rows)
        if charts is None:
            room = max(state.design.stopping.limit - self.charts - len(out), 0)
            charts = 0 if self.done else min(state.wave, room)
        require_whole("number of charts", charts, 0)
        return (replace(state, awaited=out) if len(out) else state).drawn(charts)

    def record(self, rows: ArrayLike, labels: ArrayLike) -> "Review":
        """Add verdicts.

        Parameters
        ----------
        rows : array_like of int
            Positions in `scores`: all or some of a wave, or charts drawn at random from the whole cohort.
        labels : array_like
            For each, 1 for a case, 0 for a control, and None or NaN if unsure or unavailable.

        Returns
        -------
        Review
            A new review with these verdicts. This one is unchanged.

        Raises
        ------
        InputError
            If a chart is recorded twice, or a row or a label cannot be used.
        """
        new, cells = self._as_rows(rows), pd.Series(np.asarray(labels, dtype=object).ravel())
        require_same_length("labels", cells, len(new), "rows")
        if len(np.union1d(new, self._state.rows)) < len(new) + self.charts:
            raise InputError("A patient has been recorded twice. Give each chart one verdict.")
        verdicts, is_known = np.full(len(new), np.nan), cells.notna().to_numpy()
        if is_known.any():
            verdicts[is_known] = as_labels(cells[is_known].tolist(), int(is_known.sum()))
        later, now = copy(self), self._state
        later._state = replace(
            now, rows=np.append(now.rows, new), labels=np.append(now.labels, verdicts)
        ).looked()
        return later

    def __repr__(self) -> str:
        return f"Review({self.charts:,} charts read; {'done' if self.done else 'not done'})"

    def _as_rows(self, rows: ArrayLike) -> Integers:
        found, size = np.asarray(rows).ravel(), len(self._state.design.scores)
        if len(found) and (found.dtype.kind not in "iu" or found.min() < 0 or found.max() >= size):
            raise InputError("Give the rows as positions in the scores, as next_charts() returns them.")
        return found.astype(np.int64)


@dataclass(frozen=True, eq=False)
class _Analyses:
    design: ReviewDesign
    surrogates: Surrogates | None
    arms: TwoGroups | None

    def whole(self, rows: Integers, labels: Booleans) -> list[Result]:
        return [run(*self._patients(rows, labels).prepared(self._settings(rows)))]

    def by_group(self, rows: Integers, labels: Booleans) -> list[Result | None]:
        groups = self.design.stratifiers.groups
        assert groups is not None
        by_group = coded_groups((groups[rows], np.delete(groups, rows)), len(rows), len(groups) - len(rows))
        found = run_subgroups(self._patients(rows, labels), by_group, None, self._settings(rows)).results
        return [found[str(group)] for group in range(self.design.group_count)]

    def effect(self, rows: Integers, labels: Booleans) -> Effect:
        if self.arms is None:
            raise InputError("This review is not for an effect. Begin one with exposure= or outcome=.")
        patients, members = self._patients(rows, labels), self.arms.members
        arms = replace(self.arms, members=np.append(members[rows], np.delete(members, rows)))
        return run_effect(patients, arms, run(*patients.prepared(self._settings(rows))))

    def _settings(self, rows: Integers) -> Settings:
        """Once everyone has been read, there is nothing to weight."""
        settings, is_part = self.design.settings, len(rows) < len(self.design.scores)
        return settings.with_options(strata=settings.sign * self.design.strata.cuts if is_part else None)

    def _patients(self, rows: Integers, labels: Booleans) -> Patients:
        scores, stratifiers, surrogates = self.design.scores, self.design.stratifiers, self.surrogates
        is_other = np.ones(len(scores), np.bool_)
        is_other[rows] = False
        parts = (
            part
            for part in (stratifiers.verdicts, stratifiers.groups, stratifiers.arms)
            if part is not None and is_other.any()
        )
        factors = tuple(np.append(part[rows], part[is_other]) for part in parts)
        return Patients(
            scores[rows],
            labels,
            scores[is_other],
            read=surrogates and surrogates[rows],
            others_read=surrogates and surrogates[is_other],
            design=StatedDesign(factors, is_adaptive=True, is_stated=True),
        )


def _coded_groups(groups: ArrayLike | None, scores: object, size: int) -> tuple[Integers | None, list[Any]]:
    if groups is None:
        return None, [None]
    require_aligned({"scores": scores, "groups": groups})
    codes, names = pd.factorize(np.asarray(groups, dtype=object).ravel())
    require_same_length("groups", codes, size, "scores")
    if (codes < 0).any() or not 2 <= len(names) <= MOST_GROUPS:
        raise InputError(f"Give every patient one of two or more groups, and at most {MOST_GROUPS}.")
    return codes.astype(np.int64), names.tolist()

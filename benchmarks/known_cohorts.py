"""Cohorts whose every label is known, and one review of such a cohort under each design."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import COHORT_FILES, QUICK
from textbook import Z

import ssroc
from ssroc.stats.analysis.fitting import fit_analysis, method_result
from ssroc.stats.data.inputs import require_both
from ssroc.stats.data.sample import Patients
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import PAPER_SETTINGS, LabeledCohort, Reader
from ssroc.stats.simulation.reviews import reseeded, score_against

MOST_PATIENTS, CHARTS, WITHIN = 20_000, 150, 0.1
GOOD, FAIR = Reader(0.95, 0.95), Reader(0.9, 0.82)
METRICS = ("auc", "prevalence", "tpr", "fpr", "ppv", "npv")
# These are tried again at a cut-off on a steep rise in risk, or at one that flags few patients.
STRICT = {"step": 0.065, "rare": 0.02, "HbA1c": 0.03, "cotinine": 0.03, "creatinine": 0.03}
OWN_LABELS = ("surrogate", "dead_14d", "died_in_hospital")

# For each design, its estimators. "good" has a simulated machine label, and "own" the cohort's real one.
# The good label is also tried on 500 patients only, beside three useless ones, and as a coin if unflagged.
DESIGNS = {
    "random": ("supROC", "kernel", "spline", "good", "own"),
    "random, 75 charts": ("supROC", "kernel", "spline", "good"),
    "half flagged": ("supROC", "kernel", "spline", "good"),
    "half from the top": ("supROC", "kernel", "spline"),
    "random, other labels": ("part read", "several", "if flagged"),
    "probabilities": ("supROC", "kernel", "spline"),
    "adaptive": ("supROC", "spline"),
    "adaptive, machine label": ("supROC", "good"),
    "adaptive, PPV alone": ("spline",),
    "rule, random": ("supROC", "kernel", "good"),
    "rule, half flagged": ("supROC", "kernel", "good"),
    "rule, adaptive": ("supROC", "spline"),
    "rule, adaptive, machine label": ("supROC", "good"),
}


class Variant(NamedTuple):
    """A change to the method, made for as long as `patch` is entered."""

    patch: Callable[[], AbstractContextManager] = nullcontext
    applies: Callable[[str, str], bool] = lambda design, estimator: True
    """Given a design and an estimator."""
    redraws: bool = False
    """Whether it changes which charts an adaptive review reads. If not, the same ones are analysed again."""


@dataclass(frozen=True)
class Known:
    """A cohort with every label known, cut where its false positive rate is nearest to `fpr`."""

    scores: np.ndarray
    labels: np.ndarray
    own: np.ndarray | None = None
    fpr: float = 0.1

    @cached_property
    def truth(self):
        return LabeledCohort(self.scores, self.labels).truth

    @cached_property
    def cutoff(self):
        values = np.unique(self.scores)[1:]
        rates = 1 - np.searchsorted(np.sort(self.scores[~self.labels]), values) / np.sum(~self.labels)
        return float(values[np.argmin(abs(rates - self.fpr))])

    def as_rule(self):
        return replace(self, scores=1.0 * (self.scores >= self.cutoff))

    @property
    def textbook_charts(self):
        true = self.truth.at(Target("threshold", self.cutoff))
        shares = {"tpr": true["prevalence"], "ppv": np.mean(self.scores >= self.cutoff)}
        return (Z / WITHIN) ** 2 * max(true[key] * (1 - true[key]) / share for key, share in shares.items())


def cohorts(folder):
    """Four simulated ones, the public ones, and every CSV file in the subfolder `more`."""
    rng = np.random.default_rng(0)
    found = {
        name: Known(*PAPER_SETTINGS[name].draw(0, None, rng)) for name in ("high_calibrated", "low_over")
    }
    scores, is_rare = rng.random(10_000), rng.random(MOST_PATIENTS) < 0.02
    found["step"] = Known(scores, rng.random(len(scores)) < np.where(scores > 0.75, 0.8, 0.05))
    found["rare"] = Known(rng.normal(2.5 * is_rare), is_rare)
    paths = {name: folder / file for name, file in COHORT_FILES.items() if (folder / file).exists()}
    for name, path in (paths | {path.stem: path for path in sorted(folder.glob("more/*.csv"))}).items():
        frame = pd.read_csv(path).dropna(subset="score")
        frame = frame.sample(min(len(frame), MOST_PATIENTS), random_state=0)
        own = next((frame[column].to_numpy(float) for column in OWN_LABELS if column in frame), None)
        found[name] = Known(frame.score.to_numpy(float), frame.label.to_numpy() == 1, own)
    if "HbA1c" in found:
        found["mostly zero"] = replace(
            found["HbA1c"], scores=np.maximum(found["HbA1c"].scores - 6.2, 0), fpr=0.03
        )
    return found | {
        f"{name}, strict": replace(found[name], fpr=fpr) for name, fpr in STRICT.items() if name in found
    }


@dataclass(frozen=True)
class Trial:
    """One review, analysed by each of its design's estimators under each variant."""

    cohort: Known
    design: str
    variants: Mapping[str, Variant] = field(default_factory=lambda: {"as it is": Variant()})

    def __call__(self, rng):
        seed, rows = rng.integers(2**63), []
        drawn = self.drawn(np.random.default_rng(seed))
        for name, variant in self.variants.items():
            if not (wanted := [one for one in drawn if variant.applies(self.design, one)]):
                continue
            with variant.patch():
                inputs = self.drawn(np.random.default_rng(seed)) if variant.redraws else drawn
                fits = {}
                for estimator in wanted:
                    if (key := id(inputs[estimator])) not in fits:
                        fits[key] = fit_analysis(*inputs[estimator])
                    rows += [row | {"variant": name} for row in self.judged(fits[key], estimator)]
        return rows

    def drawn(self, rng):
        """For each estimator, what `fit_analysis` takes."""
        scores, labels, estimators = (
            self.cohort.scores,
            self.cohort.labels,
            DESIGNS.get(self.design, ("kernel",)),
        )
        cutoff = self.cohort.cutoff
        good = GOOD(scores, labels, rng) if {"good", "several"} & set(estimators) else None
        if "adaptive" in self.design:
            analysis = self.adaptive(good, rng)
            return dict.fromkeys(estimators, (analysis.sample, analysis.cohort, analysis.settings))
        settings, order, chances = reseeded(QUICK, rng), rng.permutation(len(scores)), None
        rows = order[: CHARTS // 2 if "75" in self.design else CHARTS]
        if "narrow" in self.design:
            settings = replace(settings, bandwidth=0.001)
        if "half" in self.design:  # with the top alone, the cut-off lies within the thinly read stratum
            cut = np.sort(scores)[-max(CHARTS, len(scores) // 30)] if "top" in self.design else cutoff
            is_above = scores[order] >= cut
            rows = np.concatenate([order[side][: CHARTS // 2] for side in (is_above, ~is_above)])
            settings = replace(settings, strata=(float(cut),))
        if self.design == "probabilities":  # five times as high where a fair machine label says yes
            chances = 1 + 4 * FAIR(scores, labels, rng)
            chances *= CHARTS / chances.sum()
            rows = np.flatnonzero(rng.random(len(scores)) < chances)
            chances = np.minimum(chances[rows], 1)

        def prepared(values=None):
            read = None, None
            if values is not None:
                columns = dict(enumerate(np.atleast_2d(values)))
                read = (
                    {name: column[rows] for name, column in columns.items()},
                    {name: np.delete(column, rows) for name, column in columns.items()},
                )
            arrays = scores[rows], require_both(labels[rows]), np.delete(scores, rows)
            return Patients.checked(*arrays, None, chances, read).prepared(settings)

        plain = prepared()
        found = {"supROC": plain, "kernel": plain}
        if "spline" in estimators and len(np.unique(scores)) > 10:
            found["spline"] = (*plain[:2], replace(plain.settings, recalibration="spline"))
        machine = {"good": good, "own": self.cohort.own}
        if "several" in estimators:
            coins, is_read = (
                rng.integers(2, size=(3, len(scores))),
                rng.random(len(scores)) < 500 / len(scores),
            )
            is_read[rows] = True
            machine["part read"] = np.where(is_read, good, np.nan)
            machine["several"] = np.vstack([good, coins])
            machine["if flagged"] = np.where(scores >= cutoff, good, coins[0])
        found |= {
            name: prepared(one) for name, one in machine.items() if name in estimators and one is not None
        }
        return {name: found[name] for name in estimators if name in found}

    def adaptive(self, verdicts, rng):
        cohort = self.cohort
        review = ssroc.Review(
            cohort.scores,
            threshold=cohort.cutoff,
            within=dict.fromkeys(goal := ("ppv",) if "PPV" in self.design else ("tpr", "ppv"), WITHIN),
            wave=100 if "tpr" in goal and cohort.textbook_charts > 1500 else 20,
            surrogates=verdicts,
            replicates=QUICK.replicates,
            rng=rng,
        )
        while not review.done:
            review = review.record(rows := review.next_charts(), cohort.labels[rows])
        return review.result.analysis

    def judged(self, analysis, estimator):
        method = "supROC" if estimator == "supROC" else analysis.main_method
        metrics = ("ppv",) if "PPV" in self.design else METRICS
        readings = {"fixed": (Target("threshold", self.cohort.cutoff), metrics)}
        if analysis.recalibration.smooths and "adaptive" not in self.design:
            readings["target"] = Target("fpr", self.cohort.fpr), ("tpr", "ppv", "npv")
        rows = []
        for reading, (target, metrics) in readings.items():
            part = method_result(analysis, method, target)
            found = score_against(self.cohort.truth, estimator, part, target, metrics)
            rows += [row | {"reading": reading, "charts": len(analysis.sample)} for row in found]
        return rows


def summary(rows):
    rows = rows.dropna(subset="estimate").eval(
        "coverage = 100.0 * (adjusted_lower - 1e-9 <= truth <= adjusted_upper + 1e-9)\n"
        "width = adjusted_upper - adjusted_lower\nmse = (estimate - truth) ** 2"
    )
    cells = rows.groupby(["variant", "method", "reading", "metric"], sort=False)
    return cells.agg({"coverage": "mean", "width": "mean", "mse": "mean", "charts": "mean"}).reset_index()


def cells(folder, **more):
    return {
        (design, name, CHARTS): Trial(cohort.as_rule() if "rule" in design else cohort, design, **more)
        for name, cohort in cohorts(folder).items()
        for design in DESIGNS
    }

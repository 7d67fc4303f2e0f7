"""Whether a plan keeps its word: simulated reviews of the planned size, under the plan's own assumptions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import options, show

import ssroc
from ssroc.stats.goal import Goal
from ssroc.stats.planning.adaptive_size import adaptive_size, assumed_cohort
from ssroc.stats.planning.sizes import Assumptions, Question, fixed_size
from ssroc.stats.simulation.reviews import repeat

PATIENTS = 20_000
FIXED = [
    Question(Goal({"ppv": 0.1}), Assumptions(0.8)),
    Question(Goal({"ppv": 0.05}), Assumptions(0.9, unobtainable=0.2)),
    Question(Goal({"ppv": 0.1}), Assumptions(0.6), is_exact=True),
    Question(Goal({"tpr": 0.1}), Assumptions(0.75, 0.85, 0.15)),
    Question(Goal({"tpr": 0.1, "ppv": 0.1}), Assumptions(0.85, 0.65, 0.05, unobtainable=0.1)),
    Question(Goal({"tpr": 0.07, "ppv": 0.05}), Assumptions(0.7, 0.9, 0.3)),
    Question(Goal({"risk_ratio": 1.4}), Assumptions(0.75, 0.75, 0.15, share_exposed=0.3)),
    Question(Goal(at_least={"ppv": 0.7}), Assumptions(0.8)),
    Question(Goal(at_least={"ppv": 0.75}), Assumptions(0.85, unobtainable=0.2), 0.9),
    Question(Goal(at_least={"ppv": 0.8}), Assumptions(0.92), is_exact=True),
    Question(Goal(at_least={"tpr": 0.6}), Assumptions(0.7, 0.75, 0.12)),
    Question(Goal(at_least={"tpr": 0.8}), Assumptions(0.85, 0.93, 0.25), 0.9),
    Question(Goal(at_least={"tpr": 0.7, "ppv": 0.7}), Assumptions(0.8, 0.85, 0.2)),
]
REFINEMENTS = {
    "rule": {},
    "score": {"has_score": True},
    "reader": {"has_score": True, "reader_sensitivity": 0.9, "reader_specificity": 0.95},
}
ADAPTIVE = [
    Question(Goal({"tpr": 0.1, "ppv": 0.1}), Assumptions(0.75, 0.85, 0.15)),
    Question(Goal({"risk_ratio": 1.4}), Assumptions(0.75, 0.75, 0.15, share_exposed=0.3)),
    Question(Goal(at_least={"ppv": 0.72}), Assumptions(0.85, 0.75, 0.15)),
]


def untuned(count=20):
    """Plans for a precision, drawn at random, that no constant was chosen on."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        key, half = (
            str(rng.choice(["tpr", "tpr", "specificity", "prevalence"])),
            rng.choice([0.08, 0.1, 0.12]),
        )
        rates = rng.uniform((0.6, 0.6, 0.05), (0.95, 0.92, 0.3)).round(2).tolist()
        yield Question(Goal({key: float(half if key == "tpr" else half / 4)}), Assumptions(*rates))


@dataclass(frozen=True)
class Fixed:
    question: Question
    to_request: tuple[int, int]

    def __call__(self, rng):
        assumed, goal = self.question.assumed, self.question.goal
        charts, flagged = (
            rng.binomial(self.to_request, 1 - assumed.unobtainable),
            assumed.share_flagged or 0.1,
        )
        flags = np.repeat([0, 1], charts)
        labels = rng.random(len(flags)) < np.repeat(np.nan_to_num(assumed.rates), charts)
        if goal.is_for_effect:
            sizes = {
                True: round(1e6 * assumed.share_exposed),
                False: round(1e6 * (1 - assumed.share_exposed)),
            }
            totals = {group: (size, int(rng.binomial(size, flagged))) for group, size in sizes.items()}
            found = ssroc.effect(
                flags,
                labels,
                exposure=rng.random(len(flags)) < assumed.share_exposed,
                totals=totals,
                replicates=20,
            )
            estimate, lower, upper = found.estimates["corrected"]["risk_ratio"]
            return [{"met": max(upper / estimate, estimate / lower) <= goal.within["risk_ratio"]}]
        result = ssroc.analyze(
            flags,
            labels,
            [0, 1],
            unlabeled_counts=np.round([1e6 * (1 - flagged), 1e6 * flagged]),
            strata=[1],
            threshold=1,
            interval="exact" if self.question.is_exact else "adjusted",
        )
        each = [
            one.upper - one.lower <= 2 * goal.within.get(key, 1) and one.lower >= goal.at_least.get(key, 0)
            for key, one in result.by_method["supROC"].estimates(goal.metrics).items()
        ]
        return [{"met": all(each)}]


@dataclass(frozen=True)
class Adaptive:
    question: Question
    most: int

    def __call__(self, rng):
        assumed, goal = self.question.assumed, self.question.goal
        scores, labels, verdicts = assumed_cohort(assumed, PATIENTS, rng)
        exposure = rng.random(len(scores)) < assumed.share_exposed if goal.is_for_effect else None
        said = {"within": goal.within, "at_least": goal.at_least, "most": self.most, "exposure": exposure}
        review = ssroc.Review(scores, threshold=1, surrogates=verdicts, replicates=100, rng=rng, **said)
        while not review.done:
            review = review.record(rows := review.next_charts(), labels[rows])
        return [
            {
                "charts": review.charts,
                "met": review.ending == "goal" and "below" not in review.decisions.values(),
            }
        ]


def named(question):
    goals = [f"{key} within {half}" for key, half in question.goal.within.items()]
    return ", ".join([*goals, *(f"{key} at least {level}" for key, level in question.goal.at_least.items())])


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    for part, questions in {"fixed": FIXED, "untuned": untuned()}.items():
        if run.only and part not in run.only:
            continue
        rows = []
        for question in questions:
            size = fixed_size(question)
            met = 100 * repeat(Fixed(question, size.to_request), run.datasets, [0]).met.mean()
            rows.append((named(question), sum(size.to_read), 100 * (size.power or np.nan), met))
        show(
            f"{part.capitalize()} plans",
            pd.DataFrame(rows, columns=["goal", "charts", "stated power", "met"]).set_index("goal"),
        )
    if not run.only or "adaptive" in run.only:
        rows = []
        for question in ADAPTIVE:
            for name, refined in REFINEMENTS.items():
                own = replace(question, assumed=replace(question.assumed, cohort_size=PATIENTS, **refined))
                size = adaptive_size(own)
                found = repeat(Adaptive(own, size.most), run.datasets // 20, [0])
                rows.append(
                    (named(own), name, size.expected, size.most, found.charts.mean(), 100 * found.met.mean())
                )
        columns = ["goal", "with", "expected", "most", "mean charts", "met"]
        show("Adaptive plans", pd.DataFrame(rows, columns=columns).set_index("goal"), 0)

"""Three simulated reviews of one cohort, each reading charts until it reaches the same goal."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.inference.intervals import wilson_interval
from ssroc.stats.planning.review import Review
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_WAVE
from ssroc.stats.simulation.examples import REPLICATES
from ssroc.stats.simulation.experiment import READER, Scene

Runner = Literal["textbook", "aimed", "reader"]
GOAL, KEYS, MOST = 0.1, ("tpr", "ppv"), 1_000
_PATIENTS = 10_000


class Look(NamedTuple):
    charts: int
    rates: Floats
    """A row each of estimates, lower ends and upper ends, with a column for each of `KEYS`."""
    is_met: bool

    @property
    def reach(self) -> float:
        """Half the width of the wider interval."""
        return float((self.rates[2] - self.rates[1]).max() / 2)


class Race(NamedTuple):
    truth: Floats
    looks: dict[Runner, list[Look]]


def race(scene: Scene, run: int) -> Race:
    """Runs are numbered from one, and none is sampled for its result."""
    rng = np.random.default_rng(run)
    scores, labels = scene.review().population.draw(0, _PATIENTS, rng)
    cutoff = float(np.quantile(scores[~labels], 1 - scene.fpr))
    is_flagged = scores >= cutoff
    looks: dict[Runner, Iterator[Look]] = {
        "textbook": _at_random(is_flagged, labels),
        "aimed": _adaptive(scores, labels, cutoff, None, run),
        "reader": _adaptive(scores, labels, cutoff, READER(scores, labels, rng), run),
    }
    truth = np.array([is_flagged[labels].mean(), labels[is_flagged].mean()])
    return Race(truth, {runner: list(own) for runner, own in looks.items()})


def _at_random(is_flagged: Booleans, labels: Booleans) -> Iterator[Look]:
    """The patients are in random order already. It looks and stops as an adaptive review does."""
    for charts in range(USUAL_WAVE, MOST + 1, USUAL_WAVE):
        out_of = np.array([labels[:charts].sum(), is_flagged[:charts].sum()], float)
        rates = (labels & is_flagged)[:charts].sum() / np.maximum(out_of, 1)
        look = Look(charts, np.vstack([rates, wilson_interval(rates, out_of, 0.95)]), False)
        yield (look := look._replace(is_met=look.reach <= GOAL and charts >= FEWEST_CHARTS))
        if look.is_met:
            return


def _adaptive(
    scores: Floats, labels: Booleans, cutoff: float, verdicts: Floats | None, run: int
) -> Iterator[Look]:
    goal = dict.fromkeys(KEYS, GOAL)
    review = Review(
        scores, threshold=cutoff, within=goal, most=MOST, surrogates=verdicts, replicates=REPLICATES, rng=run
    )
    while not review.done:
        review = review.record(rows := review.next_charts(), labels[rows])
        found = review.result.main.estimates(KEYS).values()
        rates = np.array([(one.estimate, one.lower, one.upper) for one in found]).T
        yield Look(review.charts, rates, review.ending == "goal")

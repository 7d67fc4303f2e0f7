"""Speed and memory of the library, each beside a yardstick from the same run."""

import resource
import sys
import time
from pathlib import Path

import numpy as np

import ssroc
from ssroc.stats.simulation.populations import PAPER_SETTINGS, Reader
from ssroc.stats.simulation.semi_synthetic import simulated_records

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests import literal

REPLICATES = 500


def seconds(work, repeats=7):
    def once():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return float(np.median([once() for _ in range(repeats)]))


def cohort(n, unlabeled):
    rng = np.random.default_rng(0)
    scores, labels = PAPER_SETTINGS["high_calibrated"].draw(n, 0, rng)
    parts = [PAPER_SETTINGS["high_calibrated"].draw(0, unlabeled // 10, rng)[0] for _ in range(10)]
    return scores, labels, np.concatenate(parts)


def analysis(data, **options):
    def work():
        result = ssroc.analyze(*data, replicates=REPLICATES, **options)
        return result.to_frame(), result.warnings

    return work


def line(what, taken, yardstick, against):
    print(f"| {what} | {1000 * taken:,.0f} ms | {taken / against:.3g} times {yardstick} |")


small = cohort(150, 10_000)
kernel = seconds(analysis(small), 21)
slow = (REPLICATES + 1) * seconds(lambda: literal.ssroc(*small), 21)
print(
    f"| n = 150, N = 10,000 | {1000 * kernel:,.0f} ms | {slow / kernel:,.0f} times faster than the literal "
    "implementation |"
)
line("The same with the spline", seconds(analysis(small, recalibration="spline"), 21), "the kernel", kernel)

large = cohort(150, 10_000_000)
line(
    "n = 150, N = 10 million",
    seconds(analysis(large)),
    "sorting the scores",
    seconds(lambda: np.sort(large[2])),
)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(
    f"| Peak memory of that process | {peak / 1e6:,.0f} MB | {peak / large[2].nbytes:.1f} times the scores |"
)
line("n = 5,000, N = 100,000", seconds(analysis(cohort(5000, 100_000)), 3), "n = 150", kernel)

rng = np.random.default_rng(0)
scores, labels = PAPER_SETTINGS["high_calibrated"].draw(150, 1_000_000, rng)
verdicts, everyone = Reader(0.95, 0.95)(scores, labels, rng), (scores[:150], labels[:150], scores[150:])
alone = seconds(analysis(everyone))
for kind, values in {
    "yes/no": np.where(verdicts, "yes", "no").astype(object),
    "numeric": rng.normal(3 * verdicts),
}.items():
    work = analysis(everyone, labeled_surrogates=values[:150], unlabeled_surrogates=values[150:])
    line(f"n = 150, N = 1 million, a {kind} surrogate", seconds(work), "no surrogate", alone)


def waves(values):
    """The time of each: recording the last, deciding whether to stop, and drawing the next."""
    truth, start = rng.random(len(scores)) < np.where(verdicts, 0.85, 0.03), time.perf_counter()
    review = ssroc.Review(scores, threshold=0.5, surrogates=values, within={"tpr": 0.1, "ppv": 0.1})
    while True:
        rows = review.next_charts()
        yield time.perf_counter() - start
        if review.done:
            return
        start = time.perf_counter()
        review = review.record(rows, truth[rows])


for kind, values in {"no": None, "a yes/no": verdicts}.items():
    given = (
        {} if values is None else {"labeled_surrogates": values[:150], "unlabeled_surrogates": values[150:]}
    )
    once, taken = seconds(analysis(everyone, recalibration="spline", **given)), list(waves(values))
    line(f"A review's slowest wave, N = 1 million, {kind} surrogate", max(taken), "one analysis", once)

records = simulated_records(1_000_000, np.random.default_rng(0))
million, fewer = (
    seconds(
        lambda size=size: ssroc.phenorm(
            records.icd[:size], nlp=records.nlp[:size], utilization=records.utilization[:size]
        ),
        3,
    )
    for size in (1_000_000, 10_000)
)
line("PheNorm, 1 million patients", million, "10,000 patients", fewer)

"""Trying to recover single verdicts from a site's summary, on simulated sites.

The attacker has every patient's score, the true risk at each score, ssroc and its seed. One who also knows
whose charts were read searches for verdicts that give the summary's point estimates, then runs ssroc on the
likeliest of those and keeps the one whose whole summary is nearest.
"""

import numpy as np
import pandas as pd
from harness import options, show
from joblib import Parallel, delayed

import ssroc
from ssroc.stats.published import Confusion
from ssroc.stats.roc import table_metrics

CHARTS, PATIENTS, CUTOFF = (20, 40, 60, 100, 150), 5_000, 1.3
CHAINS, STEPS, TRIED = 600, 40, 150  # steps are for each chart
SEPARATION, PREVALENCE = 1.9, 0.25


def log_odds(scores):
    return np.log(PREVALENCE / (1 - PREVALENCE)) + SEPARATION * (scores - SEPARATION / 2)


def linear_parts(result):
    """What each verdict adds to the flagged cases, the other cases and their ranks: plain, then corrected."""
    risk, fit, sample = result.analysis.risk, result.main.fit, result.analysis.sample
    patients, eye = (fit.estimate.case_mass + fit.estimate.control_mass)[0], np.eye(len(sample))
    share = result.analysis.cohort.share_below(CUTOFF)
    above = 1 - np.clip(fit.axis.position_at(share) - np.arange(len(patients)), 0, 1)
    patients = patients / patients.sum()
    parts = np.column_stack([above, 1 - above, np.cumsum(patients) - patients / 2])
    m, cells = risk.smoother(eye, np.ones_like(eye)), np.maximum(risk.cells.cell_of(sample.scores), 0)
    plain, flagged, is_flagged = (m * patients) @ parts, patients @ above, sample.scores >= CUTOFF
    read = np.where(is_flagged, is_flagged.sum(), (~is_flagged).sum())
    residuals = (eye - m[:, cells]) * np.where(is_flagged, flagged, 1 - flagged) / read * (read > 1)
    return np.hstack(
        [plain, plain + residuals @ np.column_stack([is_flagged, ~is_flagged, parts[cells, 2]])]
    ), flagged


def misfit(sums, flagged, summary):
    """How far beyond their rounding these sums lie from the summary's point estimates."""
    total = 0
    for (tp, fn, ranks), told in ((sums.T[:3], summary["accuracy"]), (sums.T[3:], summary["for_pooling"])):
        cases = np.clip(tp + fn, 1e-6, 1 - 1e-6)
        found = table_metrics(Confusion(tp, flagged - tp, fn, 1 - flagged - fn))
        found["auc"] = (ranks - cases**2 / 2) / (cases * (1 - cases))
        for key, one in told.items():
            unit = 10 ** (np.floor(np.log10(max(min(one["estimate"], 1 - one["estimate"]), 1e-3))) - 1)
            gap = np.abs(np.nan_to_num(found[key]).clip(0, 1) - one["estimate"])
            total = total + (np.maximum(gap - unit / 2, 0) / 0.001) ** 2
    return total


def searched(result, summary, rng):
    """Annealing, two verdicts at a time. Returns the chains' last verdicts, the likeliest first."""
    (parts, flagged), odds = linear_parts(result), log_odds(result.analysis.sample.scores)
    labels, chains = rng.logistic(size=(CHAINS, len(odds))) < odds, np.arange(CHAINS)
    sums = labels @ parts
    wrong = misfit(sums, flagged, summary)
    for heat in np.geomspace(10_000, 1, STEPS * len(odds)):
        first = rng.integers(len(odds), size=CHAINS)
        second = (first + rng.geometric(0.2, CHAINS) * rng.choice([-1, 1], CHAINS)) % len(odds)
        signs = (
            1 - 2 * labels[chains, first],
            (1 - 2 * labels[chains, second]) * (rng.random(CHAINS) < 0.7) * (first != second),
        )
        moved = sums + signs[0][:, None] * parts[first] + signs[1][:, None] * parts[second]
        after = misfit(moved, flagged, summary)
        gain = (wrong - after) / heat + signs[0] * odds[first] + signs[1] * odds[second]
        taken = np.log(rng.random(CHAINS)) < gain
        labels[chains, first] ^= taken
        labels[chains, second] ^= taken & (signs[1] != 0)
        sums[taken], wrong[taken] = moved[taken], after[taken]
    return labels[np.argsort(wrong - labels @ odds)]


def numbers(summary):
    return pd.json_normalize({key: summary[key] for key in ("accuracy", "for_pooling")}).iloc[0]


def trial(charts, seed):
    rng = np.random.default_rng([charts, seed])
    truth = rng.random(PATIENTS) < PREVALENCE
    scores = rng.normal(SEPARATION * truth)
    rows = np.argsort(scores[:charts])
    own, labels = scores[rows], truth[rows]

    def analysed(verdicts):
        return ssroc.analyze(own, verdicts, scores[charts:], threshold=CUTOFF)

    summary = analysed(labels).summary("A")
    found = searched(analysed(log_odds(own) > 0), summary, rng)
    likeliest = found[np.sort(np.unique(found, axis=0, return_index=True)[1])[:TRIED]]
    gaps = [
        (numbers(analysed(one).summary("A")) - numbers(summary)).abs().fillna(1).sum() for one in likeliest
    ]
    guess = likeliest[np.argmin(gaps)] if min(gaps) < 1e-9 else found.mean(axis=0) > 0.5
    curve = ssroc.pool([summary]).together.curves[0]
    by_curve = (curve.risk[np.searchsorted(curve.borders, scores, side="right")] > 0.5) == truth
    return {
        "Charts": charts,
        "Scores alone": np.mean((log_odds(own) > 0) == labels),
        "With the summary": by_curve[:charts].mean(),
        "And the list of charts": np.mean(guess == labels),
        "Reviews recovered whole": (guess == labels).all(),
    }


if __name__ == "__main__":
    run = options(__doc__, 40)
    found = Parallel(-1)(delayed(trial)(charts, seed) for charts in CHARTS for seed in range(run.datasets))
    show("Verdicts guessed rightly, %", 100 * pd.DataFrame(found).groupby("Charts").mean(), 0)

"""What each tuning constant and special case buys: the same reviews, analysed with it and without.

Each is tried on the cohort where it was seen to matter most. With `--only everywhere` it is tried on all.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import known_cohorts
import numpy as np
from harness import options, run_cells, show
from known_cohorts import Trial, Variant

from ssroc.stats.analysis import estimators
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference import policy
from ssroc.stats.recalibration.kernel import KernelRisk, NadarayaWatson


class Ablation(NamedTuple):
    patch: object
    design: str
    estimator: str
    cohort: str
    redraws: bool = False


def constants(**values):
    return partial(patch.multiple, policy, **values)


def replacing(owner, name, new):
    return partial(patch.object, owner, name, new)


def policy_with(**fields):
    usual = policy.choose_policy
    return replacing(estimators, "choose_policy", lambda *given: replace(usual(*given), **fields))


def ablations():
    overall, freedom = estimators.Fit.with_overall, policy.freedom_left
    on_random = {
        "pseudo-observations": (policy_with(prior_weight=1e-6, spline_prior_weight=1e-6), "kernel", "rare"),
        "degrees of freedom": (
            replacing(policy, "freedom_left", lambda n, _: freedom(n, 0)),
            "kernel",
            "HbA1c",
        ),
        "ISOLATED": (constants(ISOLATED=0), "kernel", "mostly zero"),
        "Wilson's PPV": (constants(ALONE=np.inf), "kernel", "stroke"),
        "the AUC's bias": (
            replacing(estimators.Fit, "with_overall", lambda fit, *_: overall(fit)),
            "kernel",
            "ECG",
        ),
        "the unsmoothed estimate": (
            replacing(NadarayaWatson, "unsmoothed", lambda *own: own[-1]),
            "kernel",
            "rare, strict",
        ),
        "KERNEL_SHARE": (constants(KERNEL_SHARE=(0,) * 6), "spline", "cotinine"),
        "KERNEL_SHARE's half": (constants(KERNEL_SHARE=(0, 0, 0, 1, 1, 1)), "spline", "step, strict"),
        "NO_EFFECT_CHANCE": (constants(NO_EFFECT_CHANCE=1e-30), "own", "high_wage"),
    }
    others, label = "random, other labels", "adaptive, machine label"
    return {name: Ablation(own, "random", *where) for name, (own, *where) in on_random.items()} | {
        "LEAST_RESIDUAL_DF": Ablation(
            constants(LEAST_RESIDUAL_DF=0), "random, narrow kernel", "kernel", "stroke"
        ),
        "COLUMN_SCALES": Ablation(
            constants(COLUMN_SCALES=(1,), COLUMN_SCALE_CHANCES=(1,)), others, "several", "cotinine"
        ),
        "FEWEST_IN_A_MIX": Ablation(constants(FEWEST_IN_A_MIX=1e-9), others, "part read", "SUPPORT"),
        "the weighted rate": Ablation(
            replacing(KernelRisk, "_rescaled", lambda *own: own[2]), "probabilities", "kernel", "SUPPORT"
        ),
        "the heaviest stratum": Ablation(
            replacing(policy.PseudoObservations, "_scales", lambda *_: np.ones(2)),
            "half from the top",
            "supROC",
            "tips",
        ),
        "mid-P": Ablation(
            replacing(LabeledSample, "is_by_flag", lambda *_: False),
            "rule, adaptive",
            "spline",
            "tips",
        ),
        "UNEVEN_AUC_PRIOR": Ablation(constants(UNEVEN_AUC_PRIOR=1), "adaptive", "spline", "step, strict"),
        "ADAPTIVE_PRIOR": Ablation(
            constants(ADAPTIVE_PRIOR=1, ADAPTIVE_SPLINE_PRIOR=1), "adaptive", "spline", "step, strict"
        ),
        "ADAPTIVE_SPLINE_PRIOR": Ablation(
            constants(ADAPTIVE_SPLINE_PRIOR=1), "adaptive", "spline", "high_calibrated"
        ),
        "ADAPTIVE_SURROGATE_PRIOR": Ablation(
            constants(ADAPTIVE_SURROGATE_PRIOR=1), label, "good", "high_calibrated"
        ),
        "BAND_JUMP_SD": Ablation(constants(BAND_JUMP_SD=1e-3), label, "good", "step, strict"),
        "EVEN_SHARE": Ablation(
            constants(EVEN_SHARE=0),
            "adaptive",
            "spline",
            "high_calibrated",
            True,
        ),
        "WORKING_BAND_SD": Ablation(constants(WORKING_BAND_SD=1e-3), "adaptive", "spline", "cotinine", True),
        "the strata's cuts": Ablation(
            constants(UNFLAGGED_CUTS=(), FLAGGED_CUTS=()), "adaptive", "spline", "high_calibrated", True
        ),
    }


def trial(cohort, name):
    own = ablations()[name]
    applies = partial(is_estimator, own.estimator)
    variants = {"with": Variant(applies=applies), "without": Variant(own.patch, applies, own.redraws)}
    return Trial(cohort.as_rule() if "rule" in own.design else cohort, own.design, variants)


def is_estimator(wanted, design, estimator):
    return estimator == wanted


def run_one(cohort, name, rng):
    """The patches are made here, in the process that runs the review."""
    return trial(cohort, name)(rng)


if __name__ == "__main__":
    run = options(__doc__, datasets=300)
    everywhere, run.only = run.only == ["everywhere"], None if run.only == ["everywhere"] else run.only
    cells = {
        (name, setting, 0): partial(run_one, cohort, name)
        for name, own in ablations().items()
        for setting, cohort in known_cohorts.cohorts(run.data).items()
        if setting == own.cohort or (everywhere and (own.estimator != "own" or cohort.own is not None))
    }
    rows = run_cells("ablations", cells, run, known_cohorts.summary)
    both = rows.pivot_table(
        ["coverage", "width", "charts"], ["part", "setting", "reading", "metric"], "variant", sort=False
    )
    worst = both.loc[(both.coverage["without"] - both.coverage["with"]).groupby("part", sort=False).idxmin()]
    show("The cell that falls most", worst.coverage)
    show("Mean coverage", both.coverage.groupby("part", sort=False).mean())
    ratios = (both.xs("without", axis=1, level=1) / both.xs("with", axis=1, level=1))[["width", "charts"]]
    show(
        "Without over with",
        ratios.groupby("part", sort=False)
        .agg(["median", "max"])
        .set_axis(["width", "at most", "charts", "most charts"], axis=1)
        .iloc[:, :3],
        3,
    )

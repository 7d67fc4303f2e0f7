"""A review that exists only in a plan: of an assumed score, of charts that were analysed, or with an assumed
surrogate.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ssroc.stats.analysis.entry import analyze
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import Aims
from ssroc.stats.planning.cells import Parting, verdict_classes
from ssroc.stats.planning.setting import Setting
from ssroc.stats.planning.standing import Standing
from ssroc.stats.planning.steering import WorkingModel
from ssroc.stats.settings import FEWEST_REPLICATES, Settings, is_number, require_fraction
from ssroc.stats.simulation.readers import Reader

_PATIENTS = 30_000


def of_a_normal_score(prevalence: float, auc: float, settings: Settings, aims: Aims) -> Standing:
    """It has one variance among cases and among controls."""
    require_fraction("assumed prevalence", prevalence, 0.2)
    if not (is_number(auc) and 0.5 <= auc < 1):
        raise InputError(f"The assumed AUC must be at least 0.5 and below 1, not {auc!r}. Try 0.85.")
    if settings.target.kind == "threshold" or settings.strata:
        raise InputError(
            "Before there are labels a score means nothing to the plan. Use an FPR or sensitivity target."
        )
    cases = int(np.clip(round(prevalence * _PATIENTS), 1, _PATIENTS - 1))
    labels = np.arange(_PATIENTS) < cases
    scores = np.concatenate([ndtri((np.arange(count) + 0.5) / count) for count in (cases, _PATIENTS - cases)])
    scores += np.sqrt(2) * ndtri(auc) * labels
    target = {settings.target.kind: settings.target.value or True}
    cutoff = analyze(scores, labels, replicates=FEWEST_REPLICATES, **target).cutoff  # type: ignore[arg-type]
    fixed = settings.with_options(threshold=cutoff, direction="higher")
    return _knowing(Standing(Setting(scores, fixed, aims)), labels)


def of_an_analysis(result: Result, aims: Aims) -> tuple[Standing | None, Standing]:
    """With the surrogate, if it used one, and without. A large cohort is thinned evenly."""
    analysis = result.analysis
    sample, cohort, model = analysis.sample, analysis.cohort, analysis.surrogate_model
    if cohort.size == len(sample) or cohort.is_partial:
        raise InputError("Planning needs the scores of unreviewed patients. Add the cohort file.")
    point = {} if np.isnan(result.cutoff) else {"threshold": result.main.cutoff}
    settings, count = analysis.settings.with_options(**point, direction="higher"), cohort.size - len(sample)
    ranks = (np.arange(min(count, _PATIENTS)) + 0.5) / min(count, _PATIENTS)

    def standing(others: Floats, verdicts: Integers | None = None) -> Standing:
        setting = Setting(np.append(sample.scores, others), settings, aims, Parting(verdicts))
        return Standing(setting, None, np.arange(len(sample)), sample.labels.astype(float))

    alone = standing(cohort.score_at(ranks * cohort.size))
    if model is None:
        return None, alone
    others = model.others
    order = np.argsort(others.scores, kind="stable")
    rows = order[np.searchsorted(np.cumsum(others.patients[order]), ranks * others.size)]
    read = replace(model.own, levels=np.hstack([model.own.levels, others.surrogates.levels[:, rows]]))
    return standing(others.scores[rows], verdict_classes(read.only([model.most_telling]))), alone


def with_reader(standing: Standing, reader: Reader) -> Standing:
    """Its verdicts are simulated, on labels that follow the working model."""
    setting, rng = standing.setting, np.random.default_rng(0)
    places = setting.cells.place_of(np.arange(len(setting.scores)), setting.turned)
    labels = rng.random(len(places)) < standing.model.risk_of(places)
    parting = replace(setting.parting, verdicts=reader(setting.turned, labels, rng).astype(np.int64))
    return _knowing(replace(standing, setting=replace(setting, parting=parting), analyse=None), labels)


def _knowing(standing: Standing, labels: Booleans) -> Standing:
    cells = standing.setting.cells
    places = cells.place_of(np.arange(len(labels)), standing.setting.turned)
    return replace(standing, assumed=WorkingModel.fit(cells, places, labels))

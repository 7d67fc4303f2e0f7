"""A site's summary, from its result. docs/deployment.md says what it reveals."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ssroc.stats.analysis.fitting import Analysis, MethodResult
from ssroc.stats.arrays import Booleans
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.errors import InputError
from ssroc.stats.published import se
from ssroc.stats.roc import Masses
from ssroc.stats.sites.summary import (
    DOUBTS,
    FEWEST_CHARTS,
    FEWEST_IN_A_BAND,
    KEYS,
    LEVEL,
    Analysed,
    Bands,
    Measured,
    Picked,
    Rate,
    Rule,
    Summary,
    require_name,
)

_BAND = 0.04  # of the cohort, at least
_NEAR = 0.005  # of the cohort: how many patients a rounder cut-off may flag differently
_FEW_CHARTS = 300  # with fewer, every digit of a smoothed rate says something of single labels


def summarise(
    part: MethodResult, codes: Collection[str], site: str, algorithm: str, fewest_patients: int
) -> Summary:
    """`part` is read at a fixed cut-off, and `codes` are those of its warnings.

    Nothing is told of a side of the cut-off that has under `fewest_patients`, not even its size.
    """
    require_name("site’s name", site)
    require_name("algorithm’s name", algorithm)
    analysis, least = part.analysis, max(fewest_patients, FEWEST_CHARTS)
    sample, cohort = analysis.sample, analysis.cohort
    if len(sample) < least:
        raise InputError(f"A summary needs at least {least} charts, or it would give too much of each away.")
    is_smoothed = analysis.risk is not None and analysis.recalibration.smooths
    digits = 2 if is_smoothed and len(sample) < _FEW_CHARTS else 3
    sides = {"ppv": sample.scores >= part.cutoff, "npv": sample.scores < part.cutoff}
    size = cohort.size if analysis.risk else max(cohort.size, round(sample.design.population))
    share = 1 - _shares_below(analysis, [part.cutoff]).item()
    patients = {"ppv": round(size * share), "npv": size - round(size * share)}
    small = {key for key in sides if 0 < patients[key] < fewest_patients}
    accuracy = dict(_accuracy(part, sides, small, digits))
    if not accuracy:
        raise InputError("Too few charts lie on either side of this cut-off. Review more of them.")
    share_error = np.nan_to_num(se(part.draws["unflagged"].replicates).item())
    charts, flagged = len(sample), Measured(_rounded(share, 4), _rounded(share_error, 2))
    if small:  # any total would give its size away, so the summary counts the other side alone
        (told,) = sides.keys() - small
        charts, flagged = int(sides[told].sum()), Measured(float(told == "ppv"), 0.0)
        size = max(patients[told], charts)
    rule = rule_of(part, algorithm)
    has_bands = rule.cutoff is not None and "prevalence" in accuracy
    return Summary(
        site.strip(),
        rule,
        False,
        size,
        charts,
        _picked(analysis),
        _method(analysis),
        tuple(code for code in DOUBTS if code in codes),
        flagged,
        accuracy,
        {key: _for_pooling(part, key, sides, digits) for key in ("ppv", "npv", "auc") if key in accuracy},
        _bands(analysis, part.cutoff, max(fewest_patients, FEWEST_IN_A_BAND)) if has_bands else None,
    )


def rule_of(part: MethodResult, algorithm: str) -> Rule:
    analysis = part.analysis
    cutoff = None if _is_yes_or_no(analysis) else float(analysis.as_given(part.cutoff))
    return Rule(algorithm.strip(), cutoff, analysis.settings.direction)


def _is_yes_or_no(analysis: Analysis) -> bool:
    """Otherwise sites must agree on a cut-off."""
    cohort = analysis.cohort
    is_flag = set(analysis.as_given(cohort.scores[[0, -1]]).tolist()) <= {0, 1}
    target, sign = analysis.settings.target, analysis.settings.sign
    parts_them = 0 < target.value <= 1 if sign > 0 else 0 <= target.value < 1
    return cohort.is_rule and (target.kind != "threshold" or (is_flag and parts_them))


def round_cutoff(part: MethodResult) -> float | None:
    """A round number that flags nearly the same patients, and that other sites could be asked to use."""
    cohort = part.analysis.cohort
    if np.isnan(part.cutoff):
        return None
    below = int(cohort.count_below(part.cutoff))
    room = int(min(_NEAR * cohort.size, 0.05 * below, 0.05 * (cohort.size - below)))
    low, high = cohort.score_at([below - room - 1, below + room]).tolist()
    return float(part.analysis.as_given(_roundest(low, high, part.cutoff) if low < high else high))


def _accuracy(
    part: MethodResult, sides: dict[str, Booleans], small: Collection[str], digits: int
) -> Iterator[tuple[str, Rate]]:
    """Every site gives the same kind of interval, whatever it shows at home."""
    analysis = part.analysis
    settings = replace(analysis.settings, interval="adjusted", confidence=LEVEL)
    found = replace(part, analysis=replace(analysis, settings=settings)).estimates(KEYS)
    keys = [key for key in KEYS if not math.isnan(found[key].estimate)]
    below = int(analysis.cohort.count_below(part.cutoff))
    patients = {"npv": below, "ppv": analysis.cohort.size - below}
    occupied = {key for key in sides if patients[key]}
    # A rate that rests on one chart, or is of a handful of patients, would give their verdicts away.
    told = {key for key in occupied if key in keys and sides[key].sum() != 1 and key not in small}
    # Where everyone is flagged, the others have most likely been left out of the files.
    if told != occupied or "prevalence" not in keys or not below:
        keys = [key for key in keys if key in told]
    for key in keys:
        if key != "auc" or not _is_yes_or_no(analysis):
            estimate, _, lower, upper = found[key]
            yield key, Rate(*(_rounded(value, digits) for value in (estimate, lower, upper)))


def _for_pooling(part: MethodResult, key: str, sides: dict[str, Booleans], digits: int) -> Measured:
    draws = part.draws[key]
    error = np.nan_to_num(se(draws.replicates).item()) * part.fit.policy.freedom.inflation
    return Measured(
        _rounded(draws.estimate.item() + _correction(part, key, sides), digits), _rounded(error, 2)
    )


def _correction(part: MethodResult, key: str, sides: dict[str, Booleans]) -> float:
    """Each side of the cut-off gets back its own charts' mean residual."""
    risk, sample, masses = part.analysis.risk, part.analysis.sample, part.fit.estimate
    if risk is None:
        return 0
    cells = np.maximum(risk.cells.cell_of(sample.scores), 0)
    residuals = sample.labels - risk.estimate[cells] - risk.added
    for charts in sides.values():
        residuals[charts] *= sample.weights[charts] / (sample.weights[charts].sum() or 1)
    if key != "auc":
        return float(residuals[sides[key]].sum()) * (1 if key == "ppv" else -1)
    below = part.analysis.cohort.share_below(part.cutoff)
    patients = np.where(sides["ppv"], 1 - below, below) * (masses.cases + masses.controls).item()
    moved = np.bincount(cells, residuals * patients, len(risk.estimate))
    corrected = Masses(masses.case_mass + moved, masses.control_mass - moved).auc
    return float(np.nan_to_num(np.clip(corrected, 0, 1) - masses.auc).item())


def _picked(analysis: Analysis) -> Picked:
    design = analysis.sample.design
    if design.is_adaptive:
        return "in aimed waves"
    if not design.is_stated:
        return "in a way that was not stated"
    if analysis.sampling.unestimable or design.strata is not None:
        return "in strata"
    return "at random" if design.is_simple_random else "with weights"


def _method(analysis: Analysis) -> Analysed:
    if analysis.risk is None:
        return "charts alone"
    return "surrogate" if analysis.surrogate_model else analysis.recalibration.name


def _shares_below(analysis: Analysis, cuts: list[float]) -> np.ndarray:
    sample = analysis.sample
    if analysis.risk:
        return analysis.cohort.share_below(cuts)
    return np.asarray(sample.weights @ (sample.scores[:, None] < np.array(cuts)) / sample.weights.sum())


def _bands(analysis: Analysis, cutoff: float, fewest: int) -> Bands:
    cohort = analysis.cohort
    least, below = max(fewest, math.ceil(_BAND * cohort.size)), int(cohort.count_below(cutoff))
    borders = [*_borders(cohort, 0, below, least), cutoff, *_borders(cohort, below, cohort.size, least)]
    shares = np.diff([0, *_shares_below(analysis, borders), 1])
    return Bands(
        tuple(analysis.as_given(np.array(borders)).tolist()), tuple(_rounded(one, 3) for one in shares)
    )


def _borders(cohort: Cohort, start: int, end: int, least: int) -> list[float]:
    """Between two ranks. With room to choose in, a border is a round number and not a patient's score."""
    low, middle, high = cohort.score_at([start + least - 1, (start + end) // 2, end - least]).tolist()
    if end - start < 2.5 * least or not low < high:
        return []
    rank = int(cohort.count_below(border := _roundest(low, high, middle)))
    return [*_borders(cohort, start, rank, least), border, *_borders(cohort, rank, end, least)]


def _roundest(low: float, high: float, near: float) -> float:
    """Above `low`, and at most `high`."""
    if low < 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(top, max(top - 17, -300), -1):
        whole = round(near / 10.0**power)
        found = [value for step in (0, 1, -1) if low < (value := float(f"{whole + step}e{power}")) <= high]
        if found:
            return found[0]
    return high


def _rounded(share: float, digits: int) -> float:
    """Digits count from the nearer end, as an NPV of 99.9% is very unlike one of 99.5%."""
    nearer = float(f"{round(max(min(share, 1 - share), 0), 9):.{digits}g}")
    return nearer if share < 0.5 else round(1 - nearer, 12)

"""PheNorm (Yu et al. 2018, without the denoising step): a score from counts, with no labels."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Floats
from ssroc.stats.data.inputs import as_scores, require_aligned, require_same_length
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.phenorm.mixture import Mixture, MixtureFit, fit_mixture

FEWEST_PATIENTS = 50
_SEPARATED = 1.75  # standard deviations; at this, a fifth of each component lies on the wrong side
_SMALLEST_COMPONENT = 0.002
_BEYOND_CHANCE = 1.25  # small counts are so lumpy that EM finds two components even in Poisson noise
_UTILIZATION_BANDS = 50
_HISTOGRAM_BINS = 50


@dataclass(frozen=True, eq=False)
class Feature:
    """One count, normalized as log(1 + count) - alpha log(1 + utilization), and its mixture."""

    name: str
    alpha: float
    mixture: Mixture
    dispersion: float
    """The count's variance over its mean among patients of like utilization; 1 is pure chance."""
    histogram: tuple[Floats, Floats] = field(repr=False)
    """Patients in each bin of the normalized count, and the bins' edges."""

    @property
    def separates(self) -> bool:
        smaller = min(self.mixture.upper_share, 1 - self.mixture.upper_share)
        return (
            self.mixture.separation >= _SEPARATED
            and smaller >= _SMALLEST_COMPONENT
            and self.dispersion >= _BEYOND_CHANCE
        )


@dataclass(frozen=True, eq=False)
class PheNormResult:
    scores: Floats = field(repr=False)
    features: tuple[Feature, ...]
    """ICD, and with NLP counts also NLP and ICD + NLP."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(
            notice("mixture_not_separated", name=item.name) for item in self.features if not item.separates
        )


def phenorm(icd: ArrayLike, *, utilization: ArrayLike, nlp: ArrayLike | None = None) -> PheNormResult:
    """Score patients from counts alone, with no labels, by PheNorm.

    Each count is normalized for utilization and fitted with a mixture of two normals. The score is the mean
    posterior probability of the upper component.

    Parameters
    ----------
    icd : array_like of shape (N,)
        Each patient's count of the phenotype's codes.
    utilization : array_like of shape (N,)
        Each patient's count of all notes or visits.
    nlp : array_like of shape (N,), optional
        Each patient's count of the phenotype's mentions in notes.

    Returns
    -------
    PheNormResult
        `scores`, one for each patient; `warnings`; and in `features` each count's alpha and mixture.

    Raises
    ------
    InputError
        If the values are not counts, or the patients are too few.

    References
    ----------
    Yu et al. (2018), as Gao et al. (2024) describe and use it in their semi-synthetic data analysis.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth, visits = rng.random(1000) < 0.3, rng.poisson(30, 1000)
    >>> scores = ssroc.phenorm(rng.poisson(np.where(truth, 9, 0.3)), utilization=visits).scores
    >>> bool(scores[truth].mean() > 0.9 > 0.1 > scores[~truth].mean())
    True
    """
    require_aligned({"ICD counts": icd, "NLP counts": nlp, "utilization counts": utilization})
    counts = {"ICD": _as_counts("ICD counts", icd)}
    patients = len(counts["ICD"])
    if patients < FEWEST_PATIENTS:
        raise InputError(
            f"PheNorm needs at least {FEWEST_PATIENTS} patients, and there are {patients}. Give the whole "
            "cohort."
        )
    use = np.log1p(_as_counts("utilization counts", utilization, patients))
    if nlp is not None:
        counts["NLP"] = _as_counts("NLP counts", nlp, patients)
        counts["ICD + NLP"] = counts["ICD"] + counts["NLP"]
    features, scores = [], np.zeros(patients)
    for name, values in counts.items():
        logs = np.log1p(values)
        features.append(feature := _fit_feature(name, logs, use))
        scores += feature.mixture.posterior(logs - feature.alpha * use) / len(counts)
    return PheNormResult(scores, tuple(features))


def _as_counts(name: str, values: ArrayLike, expected: int | None = None) -> Floats:
    counts = as_scores(name, values)
    if expected is not None:
        require_same_length(name, counts, expected, "ICD counts")
    if (counts < 0).any():
        raise InputError(
            f"The {name} must be 0 or more, but the one at position {np.argmax(counts < 0)} (counting from "
            "0) is negative. Correct it, or remove that patient."
        )
    return counts


def _fit_feature(name: str, logs: Floats, use: Floats) -> Feature:
    if np.ptp(logs) == 0:
        raise InputError(
            f"Every patient has the same {name} count, so it says nothing. Choose another column."
        )
    # Patients with like counts are fitted once. Rounding only merges counts within 0.1% of each other.
    pairs = pd.DataFrame({"count": logs.round(3), "use": use.round(3)}).value_counts().sort_index()
    count, uses = (pairs.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    patients = np.asarray(pairs, dtype=np.float64)

    fits: dict[int, MixtureFit] = {}

    def best_of(percents: range) -> int:
        for percent in percents:
            z = count - percent / 100 * uses
            if percent not in fits and np.ptp(z) > 1e-9:
                fits[percent] = fit_mixture(z, patients)
        if not fits:
            raise InputError(f"The {name} counts hardly differ between patients. Choose another column.")
        # Where log utilization is itself near normal, every alpha gives a normal mixture and the published
        # criterion cannot choose. So among alphas that fit as well as chance allows, take the likeliest.
        enough = min(fit.misfit for fit in fits.values()) + float(logs.std()) / np.sqrt(len(logs))
        return max(
            (percent for percent, fit in fits.items() if fit.misfit <= enough),
            key=lambda percent: fits[percent].likelihood,
        )

    rough = best_of(range(0, 101, 10))
    percent = best_of(range(max(rough - 8, 0), min(rough + 9, 101), 2))
    histogram = np.histogram(count - percent / 100 * uses, _HISTOGRAM_BINS, weights=patients)
    return Feature(
        name, percent / 100, fits[percent].mixture, _dispersion(np.expm1(count), uses, patients), histogram
    )


def _dispersion(counts: Floats, use: Floats, patients: Floats) -> float:
    _, band = np.unique(np.round(_UTILIZATION_BANDS * use / (use.max() or 1)), return_inverse=True)
    means = (np.bincount(band, patients * counts) / np.bincount(band, patients))[band]
    return float(patients @ (counts - means) ** 2 / (patients @ means))

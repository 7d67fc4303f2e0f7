"""PheNorm (Yu et al. 2018, without the denoising step): a score from counts, with no labels.

Each count is fitted by EM with two normal components of one variance.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr

from ssroc.stats.arrays import Floats
from ssroc.stats.data.inputs import as_scores, require_aligned, require_same_length
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice

_BINS = 400
_START_SHARES = np.array([0.03, 0.1, 0.25, 0.5, 0.8])
_MOST_STEPS = 500
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Mixture:
    upper_share: float
    lower_mean: float
    upper_mean: float
    sd: float

    @property
    def separation(self) -> float:
        """The distance between the means, in standard deviations."""
        return (self.upper_mean - self.lower_mean) / self.sd

    def posterior(self, values: Floats) -> Floats:
        """The chance of belonging to the upper component."""
        middle = (self.lower_mean + self.upper_mean) / 2
        return np.asarray(expit(logit(self.upper_share) + self.separation * (values - middle) / self.sd))

    def component_cdfs(self, values: Floats) -> tuple[Floats, Floats]:
        """Lower and upper, each scaled by its share."""
        lower, upper = (ndtr((values - mean) / self.sd) for mean in (self.lower_mean, self.upper_mean))
        return (1 - self.upper_share) * lower, self.upper_share * upper


class MixtureFit(NamedTuple):
    mixture: Mixture
    likelihood: float
    """The mean log-likelihood, up to a constant."""
    misfit: float
    """The area between the mixture's CDF and the empirical one."""


def fit_mixture(values: Floats, patients: Floats) -> MixtureFit:
    """The likeliest fit from several starts.

    The values are first collapsed to fine bins, so that EM costs the same for any number of patients.
    """
    lowest, width = values.min(), np.ptp(values) / _BINS
    bins = np.minimum(((values - lowest) / width).astype(np.intp), _BINS - 1)
    mass = np.bincount(bins, patients, _BINS)
    z = np.bincount(bins, patients * values, _BINS)[mass > 0] / mass[mass > 0]
    shares = mass[mass > 0] / mass.sum()
    mixture, likelihood = _best_of_starts(z, shares, smallest_sd=width)

    grid = np.linspace(z[0] - 4 * mixture.sd, z[-1] + 4 * mixture.sd, 4 * _BINS)
    empirical = np.append(0, np.cumsum(shares))[np.searchsorted(z, grid, side="right")]
    misfit = np.trapezoid(np.abs(empirical - np.add(*mixture.component_cdfs(grid))), grid)
    return MixtureFit(mixture, likelihood, float(misfit))


def _best_of_starts(z: Floats, shares: Floats, smallest_sd: float) -> tuple[Mixture, float]:
    """All starts advance together, one a row. Each is a split at a quantile, so none begins stalled."""
    splits = np.clip(np.searchsorted(np.cumsum(shares), 1 - _START_SHARES), 0, len(z) - 2)
    upper = (np.arange(len(z)) > splits[:, None]).astype(float)
    mean, mean_square = shares @ z, shares @ z**2
    previous = np.full(len(splits), -np.inf)
    for _ in range(_MOST_STEPS):
        share = np.clip(upper @ shares, 1e-9, 1 - 1e-9)[:, None]
        high = (upper @ (shares * z))[:, None] / share
        low = (mean - share * high) / (1 - share)
        variance = np.maximum(mean_square - share * high**2 - (1 - share) * low**2, smallest_sd**2)
        log_low = np.log1p(-share) - (z - low) ** 2 / (2 * variance)
        log_high = np.log(share) - (z - high) ** 2 / (2 * variance)
        upper = expit(log_high - log_low)
        likelihood = np.logaddexp(log_low, log_high) @ shares - np.log(variance[:, 0]) / 2
        if np.abs(likelihood - previous).max() < _TOLERANCE:
            break
        previous = likelihood
    # With one variance the posterior rises with z, so the upper mean stays the upper one.
    best = int(np.argmax(likelihood))
    mixture = Mixture(share[best].item(), low[best].item(), high[best].item(), np.sqrt(variance[best]).item())
    return mixture, float(likelihood[best])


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

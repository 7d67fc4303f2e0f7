"""Both methods fitted to one cohort, ready to be read at any operating point."""

from dataclasses import dataclass

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.charts import Charts
from ssroc.stats.cohort import Cohort
from ssroc.stats.fit import Fit, Method
from ssroc.stats.kernel import NO_SMOOTHING, Kernel, automatic_bandwidth
from ssroc.stats.perturbation import Perturbation
from ssroc.stats.risk import Calibration
from ssroc.stats.sampling import Sampling, examine
from ssroc.stats.semi_supervised import fit_semi_supervised
from ssroc.stats.settings import Settings
from ssroc.stats.supervised import fit_supervised


@dataclass(frozen=True, eq=False)
class Model:
    charts: Charts
    cohort: Cohort
    sampling: Sampling
    settings: Settings
    perturbation: Perturbation
    fits: dict[Method, Fit]
    calibration: Calibration | None = None
    bandwidth: float | None = None
    """None where nothing is smoothed."""

    @property
    def main_method(self) -> Method:
        return "ssROC" if "ssROC" in self.fits else "supROC"

    @property
    def automatic_bandwidth(self) -> float:
        return automatic_bandwidth(self.cohort.ecdf(self.charts.scores), self.charts.weights)

    def as_given(self, scores: Floats | float) -> Floats:
        """Scores turned back to the user's direction."""
        return np.asarray(self.settings.sign * np.asarray(scores) + 0.0)  # adding 0.0 turns -0.0 into 0.0


def fit_model(
    charts: Charts, cohort: Cohort, settings: Settings, perturbation: Perturbation | None = None
) -> Model:
    perturbation = perturbation or Perturbation.draw(len(charts), settings.replicates, settings.seed)
    sampling = examine(charts, cohort)
    fits: dict[Method, Fit] = {
        "supROC": fit_supervised(charts, cohort, perturbation, _blind_for_charts(charts, sampling, settings))
    }
    if cohort.size == len(charts):
        return Model(charts, cohort, sampling, settings, perturbation, fits)
    bandwidth = None
    if cohort.levels is None:
        bandwidth = settings.bandwidth or automatic_bandwidth(cohort.ecdf(charts.scores), charts.weights)
    kernel = Kernel(bandwidth or NO_SMOOTHING)
    fits["ssROC"], calibration = fit_semi_supervised(charts, cohort, sampling, kernel, perturbation)
    return Model(charts, cohort, sampling, settings, perturbation, fits, calibration, bandwidth)


def _blind_for_charts(charts: Charts, sampling: Sampling, settings: Settings) -> tuple[float, float] | None:
    """supROC still describes the reviewed charts, unless they all lie on one side of the cut-off."""
    one_sided = charts.scores[0] == charts.scores[-1]
    if settings.target.kind == "threshold":
        one_sided = not charts.scores[0] < settings.sign * settings.target.value <= charts.scores[-1]
    return sampling.blind if one_sided else None

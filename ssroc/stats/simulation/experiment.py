"""One simulated review to picture the method with, and many to set each analysis against the truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

import numpy as np
import pandas as pd

from ssroc.stats.analysis.fitting import method_result
from ssroc.stats.analysis.result import Result
from ssroc.stats.settings import DEFAULT_FPR, Settings, Target
from ssroc.stats.simulation.examples import REPLICATES, gains, most_typical
from ssroc.stats.simulation.populations import PAPER_SETTINGS, Reader, Truth
from ssroc.stats.simulation.reviews import Review, Row, repeat, score_against

Stage = Literal["kernel", "spline", "reader"]
SHOWN = ("tpr", "ppv", "npv", "auc")
READER = Reader(0.95, 0.95)
REVIEWS = 100
_STEPS = 4


@dataclass(frozen=True)
class Scene:
    setting: str = next(iter(PAPER_SETTINGS))
    charts: int = 150
    fpr: float = DEFAULT_FPR
    bandwidth: float | None = None

    @property
    def truth(self) -> Truth:
        return PAPER_SETTINGS[self.setting].truth

    @property
    def target(self) -> Target:
        return Target("fpr", self.fpr)

    def true_value(self, key: str) -> float:
        return self.truth.at(self.target)[key]

    def review(self, stage: Stage = "kernel") -> Review:
        settings = Settings(self.target, self.bandwidth, REPLICATES)
        if stage != "kernel":
            settings = replace(settings, recalibration="spline", bandwidth=None)
        reader = READER if stage == "reader" else None
        return Review(PAPER_SETTINGS[self.setting], self.charts, settings=settings, reader=reader)


def illustration(scene: Scene, stage: Stage = "kernel") -> Result:
    """A typical review of the setting. The FPR and the bandwidth do not change which."""
    return _reviewed(scene, _typical(scene.setting, scene.charts), stage)


def _reviewed(scene: Scene, number: int, stage: Stage = "kernel") -> Result:
    return Result.of(scene.review(stage).fit(np.random.default_rng([number, scene.charts])), scene.target)


@cache  # nothing here is anyone's data
def _typical(setting: str, charts: int) -> int:
    scene = Scene(setting, charts)
    truth = scene.true_value("tpr")

    def gains_and_errors(result: Result) -> list[float]:
        """The talk shows the truth, so the review must not be an unusually lucky or unlucky one either."""
        return [*gains(result), *(abs(own["tpr"].estimate - truth) for own in result.estimates.values())]

    return most_typical(partial(_reviewed, scene), gains_and_errors)


def experiment(scene: Scene, stage: Stage, run: int) -> Iterator[tuple[float, pd.DataFrame]]:
    """The share done and the reviews so far, after each of a few steps. A run's stages share charts."""
    review = scene.review(stage)
    names: dict[str, str] = {"ssROC": stage} | ({"supROC": "supROC"} if stage == "kernel" else {})

    def trial(rng: np.random.Generator) -> list[Row]:
        analysis = review.fit(rng)
        parts = {
            names[one]: method_result(analysis, one, scene.target) for one in analysis.fits if one in names
        }
        return [
            row
            for name, part in parts.items()
            for row in score_against(scene.truth, name, part, scene.target, SHOWN)
        ]

    steps = []
    for step in range(_STEPS):
        steps.append(repeat(trial, REVIEWS // _STEPS, [run, step], jobs=1))
        yield (step + 1) / _STEPS, pd.concat(steps, ignore_index=True)

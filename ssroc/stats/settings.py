"""The options of an analysis, checked up front."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.errors import InputError

Interval = Literal["adjusted", "logit", "wald"]
Direction = Literal["higher", "lower"]
Recalibration = Literal["kernel", "spline"]
TargetKind = Literal["fpr", "tpr", "ppv", "youden", "threshold"]

DEFAULT_FPR = 0.1
FEWEST_REPLICATES = 20
MOST_REPLICATES = 10_000
TARGET_NAMES = {"fpr": "FPR", "tpr": "sensitivity", "ppv": "PPV"}


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def require_fraction(name: str, value: float, example: float) -> None:
    if not (is_number(value) and 0 < value < 1):
        raise InputError(
            f"The {name} must be a fraction between 0 and 1, not {value!r}. For {example:.0%}, use {example}."
        )


def require_whole(name: str, value: int, least: int, most: int | None = None) -> None:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        bounds = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"The {name} must be a whole number {bounds}, not {value!r}.")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"There is no {name} called {value!r}. Choose one of: {', '.join(choices)}.")


@dataclass(frozen=True)
class Target:
    """How the operating point is chosen. Youden's index takes no value."""

    kind: TargetKind = "fpr"
    value: float = DEFAULT_FPR

    def __post_init__(self) -> None:
        if self.kind == "threshold" and not is_number(self.value):
            raise InputError(f"The threshold must be a finite score, not {self.value!r}.")
        if self.kind in TARGET_NAMES:
            require_fraction(
                f"{TARGET_NAMES[self.kind]} target", self.value, 0.1 if self.kind == "fpr" else 0.9
            )
        object.__setattr__(self, "value", float(self.value))

    @classmethod
    def choose(
        cls,
        fpr: float | None = None,
        threshold: float | None = None,
        tpr: float | None = None,
        ppv: float | None = None,
        youden: bool = False,
    ) -> "Target":
        given: dict[TargetKind, float | None] = {"fpr": fpr, "threshold": threshold, "tpr": tpr, "ppv": ppv}
        given["youden"] = 0 if youden else None
        targets = [cls(kind, value) for kind, value in given.items() if value is not None]
        if len(targets) > 1:
            kinds = " and ".join(target.kind for target in targets)
            raise InputError(f"The operating point is set more than once ({kinds}). Give only one of them.")
        return targets[0] if targets else cls()


@dataclass(frozen=True)
class Settings:
    target: Target = Target()
    bandwidth: float | None = None
    replicates: int = 500
    confidence: float = 0.95
    interval: Interval = "adjusted"
    direction: Direction = "higher"
    seed: int = 0
    recalibration: Recalibration = "kernel"
    strata: tuple[float, ...] = ()
    restrict: bool = False

    def __post_init__(self) -> None:
        if self.bandwidth is not None and not (is_number(self.bandwidth) and self.bandwidth > 0):
            raise InputError(
                f"The bandwidth must be a number above 0, not {self.bandwidth!r}. "
                "Leave it automatic, or try a value near 0.03 (it is on the percentile scale)."
            )
        require_whole("number of replicates", self.replicates, FEWEST_REPLICATES, MOST_REPLICATES)
        require_fraction("confidence level", self.confidence, 0.95)
        require_choice("interval", self.interval, get_args(Interval))
        require_choice("score direction", self.direction, get_args(Direction))
        require_whole("seed", self.seed, 0)
        require_choice("recalibration", self.recalibration, get_args(Recalibration))
        if self.recalibration == "spline" and self.bandwidth is not None:
            raise InputError(
                "The spline chooses its own smoothness. Leave out the bandwidth, or use the kernel."
            )
        if not all(map(is_number, self.strata)):
            raise InputError("The strata must be given as finite scores: the cut points between them.")

    def as_options(self) -> dict[str, Any]:
        """The keyword options of `analyze` that mean the same."""
        return {
            self.target.kind: True if self.target.kind == "youden" else self.target.value,
            "bandwidth": self.bandwidth and float(self.bandwidth),
            "replicates": int(self.replicates),
            "confidence": float(self.confidence),
            "interval": self.interval,
            "direction": self.direction,
            "recalibration": self.recalibration,
            "strata": list(self.strata) or None,
            "restrict": bool(self.restrict),
            "rng": int(self.seed),
        }

    @property
    def oriented_strata(self) -> Floats:
        return np.unique(self.sign * np.array(self.strata, dtype=float))

    @property
    def sign(self) -> int:
        """Scores are multiplied by this on the way in and out, so that inside higher always means case."""
        return 1 if self.direction == "higher" else -1

"""The options of an analysis, checked up front."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from ssroc.options import option, options_of
from ssroc.stats.arrays import Floats, widened
from ssroc.stats.errors import InputError

Interval = Literal["adjusted", "logit", "wald", "exact"]
Direction = Literal["higher", "lower"]
RecalibrationName = Literal["kernel", "spline"]
TargetKind = Literal["fpr", "tpr", "ppv", "youden", "threshold"]

PUBLISHED_INTERVALS: tuple[Interval, ...] = ("logit", "wald")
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

    @staticmethod
    def is_among(options: Mapping[str, object]) -> bool:
        return any(kind in options for kind in get_args(TargetKind))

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
    bandwidth: float | None = option(None, "on the percentile scale (default: automatic)")
    replicates: int = option(500, "perturbations behind each interval")
    confidence: float = option(0.95, "the intervals' level")
    interval: Interval = option(
        "adjusted", "logit and wald are as published; exact is Clopper and Pearson's, for plain proportions"
    )
    direction: Direction = option("higher", "which scores mean case")
    seed: int = 0
    recalibration: RecalibrationName = option("kernel", "kernel is as published")
    strata: tuple[float, ...] = option(
        (), "at random within bands of score: cut points such as 0.2,0.5", "CUTS"
    )
    restrict: bool = option(False, "leave out ranges of score that have no chart")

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
        require_choice("recalibration", self.recalibration, get_args(RecalibrationName))
        if self.recalibration == "spline" and self.bandwidth is not None:
            raise InputError(
                "The spline chooses its own smoothness. Leave out the bandwidth, or use the kernel."
            )
        if not all(map(is_number, self.strata)):
            raise InputError("The strata must be given as finite scores: the cut points between them.")

    def with_options(self, **options: Any) -> "Settings":
        """The one way from the keyword options of `analyze` to settings. Those not given stay as they are."""
        targets = {kind: options.pop(kind) for kind in get_args(TargetKind) if kind in options}
        if targets:
            options["target"] = Target.choose(**targets)
        if "rng" in options:
            rng = options.pop("rng")
            is_seed = rng is not None and not isinstance(rng, np.random.Generator)
            options["seed"] = rng if is_seed else int(np.random.default_rng(rng).integers(2**31))
        if "strata" in options:
            options["strata"] = _as_cuts(options["strata"])
        return replace(self, **options)

    def as_options(self) -> dict[str, Any]:
        """The keyword options of `analyze` that mean the same, in plain Python types."""
        options = {name: np.asarray(getattr(self, name)).tolist() for name in options_of(self)}
        target = {self.target.kind: True if self.target.kind == "youden" else self.target.value}
        return target | options | {"strata": list(self.strata) or None, "rng": int(self.seed)}

    def within(self, cuts: tuple[float, ...]) -> "Settings":
        """With these further strata, which the data bring with them."""
        return replace(self, strata=_as_cuts([*self.strata, *cuts]))

    @property
    def is_published_interval(self) -> bool:
        """Otherwise the interval is the adjusted one, but for any plain proportions under "exact"."""
        return self.interval in PUBLISHED_INTERVALS

    @property
    def oriented_strata(self) -> Floats:
        return np.unique(self.sign * np.array(self.strata, dtype=float))

    @property
    def sign(self) -> int:
        """Scores are multiplied by this on the way in and out, so that inside higher always means case."""
        return 1 if self.direction == "higher" else -1


OPTIONS = (*get_args(TargetKind), *options_of(Settings), "rng")


@dataclass(frozen=True)
class OwnSettings:
    """How one score is read. None leaves it to the settings that the scores share."""

    direction: Direction | None = None
    threshold: float | None = None


def _as_cuts(strata: Any) -> tuple[float, ...]:
    try:
        return () if strata is None else tuple(np.unique(widened(np.atleast_1d(strata))).tolist())
    except (TypeError, ValueError):
        raise InputError("The strata must be given as numbers: the scores between them.") from None

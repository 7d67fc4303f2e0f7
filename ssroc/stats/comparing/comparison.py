"""Differences from a reference, with intervals and p-values, and the result that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Floats, ratio
from ssroc.stats.inference.intervals import Spread
from ssroc.stats.notices import Notice
from ssroc.stats.published import se as deviation
from ssroc.stats.settings import Settings, require_choice


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` and `subgroups` return. The fields `kind`, `metrics` and `options` are internal.

    Examples
    --------
    >>> import ssroc
    >>> found = ssroc.compare({"a": [1, 2, 3, 4], "b": [1, 3, 2, 4]}, [0, 0, 1, 1], threshold=3)
    >>> found.reference, float(found.differences.set_index("metric").estimate["auc"])
    ('b', 0.25)
    """

    kind: Literal["score", "group"]
    results: Mapping[str, Result | None]
    """Each score's or group's own analysis; None for a group with too few charts."""
    counts: Mapping[str, SampleSizes]
    reference: str
    warnings: tuple[Notice, ...]
    metrics: tuple[str, ...]
    options: Settings
    primary: str | None = None
    """The metric named as the main question, whose test is not adjusted for the other metrics."""

    def __post_init__(self) -> None:
        if self.primary is not None:
            require_choice("primary metric here", self.primary, self.metrics)

    def to_frame(self) -> pd.DataFrame:
        """As `Result.to_frame`, after a first column `score` or `group`."""
        template = self.reference_result.to_frame()[["method", "metric"]]
        frames = {
            name: template if result is None else result.to_frame() for name, result in self.results.items()
        }
        return pd.concat(frames, names=[self.kind]).reset_index(level=0).reset_index(drop=True)

    @property
    def reference_result(self) -> Result:
        result = self.results[self.reference]
        assert result is not None
        return result

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each score or group minus the reference. `p_holm` is adjusted over all the rows of its method.

        For the primary metric, it is adjusted over that metric's rows alone.
        """
        parts = []
        for method, reference in self.reference_result.by_method.items():
            rows = []
            for name, result in self.results.items():
                if name != self.reference:
                    found = dict.fromkeys(
                        ("estimate", "se", "lower", "upper", "p_value"), np.full(len(self.metrics), np.nan)
                    )
                    if result is not None and method in result.by_method:
                        spreads = (
                            result.by_method[method].spread(*self.metrics),
                            reference.spread(*self.metrics),
                        )
                        found = _difference(*spreads, self.options, paired=self.kind == "score")
                    labels = {self.kind: name, "reference": self.reference, "method": method}
                    rows.append(pd.DataFrame({**labels, "metric": self.metrics, **found}))
            part = pd.concat(rows)
            p_values, is_primary = part["p_value"].to_numpy(), (part["metric"] == self.primary).to_numpy()
            adjusted = holm(p_values)
            adjusted[is_primary] = holm(p_values[is_primary])
            parts.append(part.assign(p_holm=adjusted))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return "\n".join([self.differences.to_string(index=False), *(item.message for item in self.warnings)])


def _difference(first: Spread, second: Spread, settings: Settings, paired: bool) -> dict[str, Floats]:
    """The interval is symmetric, so that its p-value matches it exactly."""

    def spread(one: Floats, other: Floats) -> Floats:
        return deviation(one - other) if paired else np.hypot(deviation(one), deviation(other))

    estimate = first.estimate - second.estimate
    estimate = np.where(np.abs(estimate) < 1e-12, 0, estimate)
    se, posterior_sd = spread(first.replicates, second.replicates), spread(first.posterior, second.posterior)
    if settings.interval == "adjusted":
        scale = posterior_sd * max(first.inflation, second.inflation)
        df = min(first.residual_df, second.residual_df)
    else:
        scale, df = np.where(se > 0, se, posterior_sd), np.inf
    half = stdtrit(df, (1 + settings.confidence) / 2) * scale
    return {
        "estimate": estimate,
        "se": np.where(np.isnan(estimate), np.nan, se),
        "lower": estimate - half,
        "upper": estimate + half,
        "p_value": np.where(estimate == 0, 1, 2 * stdtr(df, -ratio(np.abs(estimate), scale))),
    }


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stays NaN and does not count as a comparison."""
    tested = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[tested] = np.minimum(np.maximum.accumulate(p_values[tested] * np.arange(len(tested), 0, -1)), 1)
    return adjusted

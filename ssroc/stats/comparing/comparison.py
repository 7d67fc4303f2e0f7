"""The result that holds each score or group, and its differences from a reference."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Floats
from ssroc.stats.comparing.differences import COLUMNS
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import Settings, require_choice


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several algorithms or groups, and their differences. It is what `compare` and `subgroups` return.

    Attributes
    ----------
    differences : DataFrame
        Each minus the reference, with its interval, `p_value` and `p_holm`.
    results : dict of str to Result
        Each one's own result. A group with too few charts has None.
    counts : dict
        Each one's numbers of charts, cases and unreviewed patients.
    reference : str
        The one that is subtracted.
    primary : str or None
        The metric that was chosen in advance.
    warnings : tuple
        As a `Result`'s.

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
    found: Mapping[tuple[str, Method], pd.DataFrame]
    primary: str | None = None
    """The metric named as the main question, whose test is not adjusted for the other metrics."""
    everyone: Result | None = None
    """All the groups together, where only PPV or NPV can be known."""

    def __post_init__(self) -> None:
        if self.primary is not None:
            require_choice("primary metric here", self.primary, self.metrics)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each algorithm's or group's estimates.

        Returns
        -------
        DataFrame
            As from `Result.to_frame`, after a first column `score` or `group`.
        """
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
        for method in self.reference_result.by_method:
            unknown = pd.DataFrame(np.nan, range(len(self.metrics)), COLUMNS)
            rows = []
            for name in (name for name in self.results if name != self.reference):
                labels = {
                    self.kind: name,
                    "reference": self.reference,
                    "method": method,
                    "metric": self.metrics,
                }
                rows.append(pd.DataFrame(labels).join(self.found.get((name, method), unknown)))
            part = pd.concat(rows)
            p_values, is_primary = part["p_value"].to_numpy(), (part["metric"] == self.primary).to_numpy()
            adjusted = holm(p_values)
            adjusted[is_primary] = holm(p_values[is_primary])
            parts.append(part.assign(p_holm=adjusted))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return "\n".join([self.differences.to_string(index=False), *(item.message for item in self.warnings)])


def require_whole_cohort(settings: Settings) -> None:
    if settings.restrict:
        raise InputError(
            "A comparison cannot restrict the cohort, as each score would leave out other patients. Turn "
            "that off. Remove those patients from the files instead."
        )


def attributed(warnings: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Each distinct warning once, after the names that it is about, unless it is about all."""
    owners: dict[Notice, list[str]] = {}
    for name, notices in warnings.items():
        for item in notices:
            owners.setdefault(item, []).append(str(name))
    named = [
        item if len(names) == len(warnings) else replace(item, message=f"{listed(names)}: {item.message}")
        for item, names in owners.items()
    ]
    return sorted(named, key=lambda item: not item.serious)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stays NaN and does not count as a comparison."""
    tested = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[tested] = np.minimum(np.maximum.accumulate(p_values[tested] * np.arange(len(tested), 0, -1)), 1)
    return adjusted

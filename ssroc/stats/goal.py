"""What a review is to achieve. A study, its lists and `Review` all state it in these terms."""

from dataclasses import dataclass, field, fields
from typing import Any

EFFECT_METRICS = ("risk_ratio", "odds_ratio", "risk_difference")
USUAL_FACTOR = 1.3  # either way, for a ratio


@dataclass(frozen=True)
class EffectColumns:
    """The effect that a study is after. One of the first two is named, and the phenotype is the other."""

    exposure: str | None = None
    outcome: str | None = None
    """Each is a two-valued column, or a condition on one, such as sex=male or stage>2."""
    weight: str | None = None
    person_time: str | None = None
    drop_blank: bool = False
    """Whether patients with no value in the column are left out."""

    @property
    def named(self) -> str | None:
        return self.exposure or self.outcome


@dataclass(frozen=True)
class Goal:
    within: dict[str, float] = field(default_factory=dict)
    """By metric, half the width that its interval may have. For a ratio, it is a factor either way."""
    at_least: dict[str, float] = field(default_factory=dict)
    """By metric, a performance goal that it is to be shown above or below."""
    most: int | None = None
    """Charts to read in all, whatever their verdicts."""
    each: str | None = None
    """The column whose groups must each meet it."""
    effect: EffectColumns | None = field(default=None, kw_only=True)
    """The effect that it is for, where a study's columns say that."""

    @property
    def is_set(self) -> bool:
        return bool(self.within or self.at_least)

    @property
    def metrics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.within, *self.at_least]))

    @property
    def is_for_effect(self) -> bool:
        return any(metric in EFFECT_METRICS for metric in self.metrics)

    @property
    def terms(self) -> dict[str, Any]:
        """The fields above, without any that a subclass stores beside them."""
        return {item.name: getattr(self, item.name) for item in fields(Goal)}

"""What a review is to achieve. A study, its lists and `Review` all state it in these terms."""

from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Goal:
    within: dict[str, float] = field(default_factory=dict)
    """By metric, half the width that its interval may have."""
    at_least: dict[str, float] = field(default_factory=dict)
    """By metric, a performance goal that it is to be shown above or below."""
    most: int | None = None
    """Charts to read in all, whatever their verdicts."""
    each: str | None = None
    """The column whose groups must each meet it."""

    @property
    def is_set(self) -> bool:
        return bool(self.within or self.at_least)

    @property
    def metrics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.within, *self.at_least]))

    @property
    def terms(self) -> dict[str, Any]:
        """The four fields above, without any that a subclass stores beside them."""
        return {item.name: getattr(self, item.name) for item in fields(Goal)}

"""Counts of patients as text, with the small ones hidden if a report asks for that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ssroc.stats.notices import Notice
from ssroc.stats.numerals import counted

HIDDEN = "hidden"
# A number that follows "as" is what a value was read as, unless it is of patients.
_NUMBER = r"(?<![\w.,/+-])(?<!at least )(?:(?<! as )\d+|\d+(?= patient))(?![\w%/-]|[.,]\w|\)\.\w)"
_OTHER_THINGS = r"\d+ (?:bands|strata|levels|part files)\b|fractions of 1\b"
# A name in quotation marks is passed over. The total that a small count is part of goes with it.
_COUNTS = re.compile(
    rf'“[^”]*”|"[^"]*"|{_OTHER_THINGS}|(?P<count>{_NUMBER})(?P<total> of (?:the )?\d[\d,]*(?= ))?'
)
# Their numbers are scores or limits.
_WITHOUT_COUNTS = {
    *("filtered", "unlabeled_range", "unlabeled_level", "strata_outside_scores", "no_one_flagged"),
    *("probabilities_follow_score", "coarse_score", "too_few_charts", "checkbox_label"),
    *("interval_substituted", "unusual_bandwidth", "unread_strata", "counted_twice", "unused_chances"),
}


@dataclass(frozen=True)
class SmallCounts:
    under: int = 0
    """Counts from 1 up to this, but not including it, are hidden."""

    def any_in(self, *counts: int) -> bool:
        return any(0 < count < self.under for count in counts)

    def text(self, count: int) -> str:
        return f"<{self.under}" if self.any_in(count) else f"{count:,}"

    def counted(self, count: int, noun: str) -> str:
        return f"fewer than {self.under} {noun}s" if self.any_in(count) else counted(count, noun)

    def parts(self, counts: Sequence[int]) -> list[str]:
        """Of a total that is shown. A lone small part takes the next smallest with it, or it could be had."""
        texts = list(map(self.text, counts))
        others = [index for index, count in enumerate(counts) if count >= self.under]
        if sum(map(self.any_in, counts)) == 1 and others:
            texts[min(others, key=counts.__getitem__)] = HIDDEN
        return texts

    def cells(self, counts: Sequence[int]) -> list[str]:
        """Of a 2 by 2 table with its totals shown, where any one cell would give away the rest."""
        if not self.any_in(*counts):
            return list(map(self.text, counts))
        return [self.text(count) if self.any_in(count) else HIDDEN for count in counts]

    def in_text(self, text: str) -> str:
        """For a sentence that was worded elsewhere. Any small whole number is taken for a count."""

        def hide(match: re.Match[str]) -> str:
            if not (match["count"] and self.any_in(int(match["count"]))):
                return match[0]
            return f"<{self.under}{' of the' if match['total'] else ''}"

        return _COUNTS.sub(hide, text)

    def in_notice(self, item: Notice) -> Notice:
        return item if item.code in _WITHOUT_COUNTS else replace(item, message=self.in_text(item.message))


ALL_SHOWN = SmallCounts()

"""What the user can decide about how tables are read."""

from dataclasses import dataclass
from typing import Final

from ssroc.stats.errors import InputError

NO_COLUMN: Final = "(no column)"
DECIMAL_MARKS: Final = (".", ",")
REPEATED_IDS: Final = {
    "merge": "One patient an id; stop if a patient's rows disagree",
    "drop-conflicts": "One patient an id; leave out patients whose rows disagree",
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Columns are given by name; None means guess, and NO_COLUMN that there is none."""

    score: str | None = None
    label: str | None = None
    id: str | None = None
    count: str | None = None
    cohort_score: str | None = None
    cohort_id: str | None = None
    case: tuple[str, ...] = ()
    control: tuple[str, ...] = ()
    leave_out: tuple[str, ...] = ()
    decimal: str | None = None
    repeated_ids: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError('The decimal mark must be "." or ",".')
        if self.repeated_ids not in (None, *REPEATED_IDS):
            raise InputError(f"The choice for repeated ids must be {' or '.join(REPEATED_IDS)}.")

"""What became of each row of the user's files."""

from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.text_table import TextTable
from ssroc.provenance import FileAccount, RowGroup


def account_table(
    account: FileAccount, *, row_numbers: bool = True, small: SmallCounts = ALL_SHOWN
) -> TextTable:
    header = ["What the rows were", "Rows", "Outcome", *(["First row numbers"] if row_numbers else [])]
    counts = [group.count for group in account.groups]
    rows = [
        [group.what, count, "used" if group.used else "left out", _first_rows(group)][: len(header)]
        for group, count in zip(account.groups, small.parts(counts), strict=True)
    ]
    total = "" if small.any_in(*counts) else f": {account.rows_read:,} rows read"
    return TextTable(f"{account.name}{total} ({account.description})", header, rows, numeric=False)


def account_line(account: FileAccount) -> str:
    parts = [
        f"{group.count:,} {group.what[:1].lower()}{group.what[1:]}{'' if group.used else ' (left out)'}"
        for group in account.groups
    ]
    return f"{account.name}: {account.rows_read:,} rows read: {'; '.join(parts)}."


def _first_rows(group: RowGroup) -> str:
    return ", ".join(map(str, group.first_rows)) + (", …" if group.count > len(group.first_rows) else "")

"""What became of each row of the user's files."""

from ssroc.present.tables import TextTable
from ssroc.stats.provenance import FileAccount, RowGroup


def account_table(account: FileAccount, *, row_numbers: bool = True) -> TextTable:
    header = ["What the rows were", "Rows", "Outcome", *(["First row numbers"] if row_numbers else [])]
    rows = [
        [group.what, f"{group.count:,}", "used" if group.used else "left out", _first_rows(group)][
            : len(header)
        ]
        for group in account.groups
    ]
    return TextTable(
        f"{account.name}: {account.rows_read:,} rows read ({account.description})",
        header,
        rows,
        numeric=False,
    )


def _first_rows(group: RowGroup) -> str:
    return ", ".join(map(str, group.first_rows)) + (", …" if group.count > len(group.first_rows) else "")

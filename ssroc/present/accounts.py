"""What became of each row of the user's files."""

from ssroc.io import Dataset, FileAccount, RowGroup, Table
from ssroc.present.tables import TextTable
from ssroc.present.wording import plural

_PREVIEW_COLUMNS = 12
_PREVIEW_LETTERS = 40
_ROLES = {"case": "a case", "control": "a control", "not reviewed": "not reviewed", "left out": "left out"}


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


def preview_table(table: Table) -> TextTable:
    head = table.preview().iloc[:, :_PREVIEW_COLUMNS]
    rows = [[str(cell)[:_PREVIEW_LETTERS] for cell in row] for row in head.itertuples()]
    hidden = len(table.columns) - _PREVIEW_COLUMNS
    note = f"And {plural(hidden, 'more column')}." if hidden > 0 else ""
    return TextTable(f"First rows of {table.name}", ["Row", *head.columns], rows, note, numeric=False)


def loaded_sentence(dataset: Dataset) -> str:
    charts, cases, counts = len(dataset.labels), int(dataset.labels.sum()), dataset.unlabeled_counts
    others = len(dataset.unlabeled_scores) if counts is None else int(counts.sum())
    left_out = sum(group.count for account in dataset.files for group in account.groups if not group.used)
    return (
        f"{plural(charts, 'reviewed chart')} ({plural(cases, 'case')}, {plural(charts - cases, 'control')}) "
        "and "
        + (
            f"{plural(others, 'unreviewed patient')}."
            if others
            else "no unreviewed patients, so supROC alone."
        )
        + (f" Left out: {plural(left_out, 'row')}, as accounted for below." if left_out else "")
    )


def label_sentence(dataset: Dataset) -> str:
    parts = [f"“{value.value}” is {_ROLES[value.role]} ({value.count:,})" for value in dataset.label_values]
    return f"In column “{dataset.choices.label}”: {'; '.join(parts)}."

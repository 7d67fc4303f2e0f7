"""How each file was read, for the user to check at a glance."""

from collections.abc import Iterable, Mapping

from ssroc.present.blocks import TextTable
from ssroc.stats.numerals import counted, listed
from ssroc.workflow.first_rows import FirstRows

_LETTERS = 18


def columns_line(files: Iterable[tuple[str, Mapping[str, str]]]) -> str:
    parts = [
        f"in {file}, {listed([f'“{name}” as {role}' for name, role in roles.items()])}"
        for file, roles in files
        if roles
    ]
    return f"Columns used: {'; '.join(parts)}."


def first_rows_table(found: FirstRows) -> TextTable:
    lead = ["Row", "Read as"] if found.counts else ["Row"]
    rows = [
        [str(row.number), row.read_as if row.is_used else f"Left out. {row.read_as}"][: len(lead)]
        + [cell if len(cell) <= _LETTERS else f"{cell[:_LETTERS]}…" for cell in row.cells]
        for row in found.rows
    ]
    counts = listed([_count(*one) for one in found.counts.items()]) if found.counts else ""
    return TextTable(
        f"{found.file}: {counts}" if counts else found.file,
        [*lead, *found.roles],
        rows,
        f"Not shown: {counted(found.hidden_columns, 'unused column')}." if found.hidden_columns else "",
        numeric=False,
        marks=[*[""] * len(lead), *found.roles.values()],
        greyed=[at for at, row in enumerate(found.rows) if not row.is_used],
    )


def _count(kind: str, count: int) -> str:
    return f"{count:,} {kind}" if kind == "unreviewed" else counted(count, kind)

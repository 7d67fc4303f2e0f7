"""The part files that Spark, Hive and others write, as one table."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from urllib.parse import unquote

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.formats.layout import NO_ROWS
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.stats.errors import InputError


def joined(parts: Mapping[str, bytes], parse: Callable[[bytes], Table]) -> Table:
    if len(parts) == 1 and "=" not in next(iter(parts)):
        return parse(next(iter(parts.values())))
    tables: dict[str, Table] = {}
    for name, content in parts.items():
        try:
            table = _with_partition(parse(content), name)
        except InputError as error:
            if str(error) == NO_ROWS:  # a worker that had nothing to write
                continue
            error.args = (f"Part {quoted(name)}: {error}",)
            raise
        tables |= {name: table} if table.n_rows else {}
        limits.check_shape(sum(each.n_rows for each in tables.values()), len(table.columns))
    if not tables:
        raise InputError(NO_ROWS)
    (first_name, first), rows, repeated = next(iter(tables.items())), 0, []
    for name, table in tables.items():
        if table.columns != first.columns:
            raise InputError(
                f"These are not parts of one table: {quoted(first_name)} has the columns "
                f"{listed(first.columns)}, and {quoted(name)} has {listed(table.columns)}. Give one file, or "
                f"only the parts."
            )
        repeated += [rows + row for row in table.repeated_headers]
        rows += table.n_rows
    try:
        data = pa.concat_tables([table.data for table in tables.values()], promote_options="permissive")
    except pa.ArrowException:
        raise InputError(
            "The part files hold different kinds of value in one column. Export them again."
        ) from None
    notes = dict.fromkeys(note for table in tables.values() for note in table.notes)
    return replace(
        first,
        data=data,
        description=f"{first.description}, {len(tables):,} part files",
        margins=(),
        repeated_headers=tuple(repeated),
        unreadable={name: why for table in tables.values() for name, why in table.unreadable.items()},
        garbled=[name for table in tables.values() for name in table.garbled],
        notes=(
            *notes,
            "The part files were joined in the order of their names, and rows are numbered through.",
        ),
    )


def _with_partition(table: Table, path: str) -> Table:
    """A folder named site=north stands for a column."""
    data = table.data
    for key, is_pair, value in (unquote(folder).partition("=") for folder in path.split("/")[:-1]):
        if is_pair and key not in data.column_names:
            cell = pa.scalar(None if value == "__HIVE_DEFAULT_PARTITION__" else value, pa.string())
            data = data.append_column(key, pa.repeat(cell, len(data)))
    return replace(table, data=data)

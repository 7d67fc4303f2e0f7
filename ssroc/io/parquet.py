"""Parquet files."""

import pyarrow as pa

from ssroc.io import limits
from ssroc.io.table import Table, column_names

_PANDAS_ROW_NUMBERS = "__index_level_0__"


def read_parquet(content: bytes) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
    metadata = file.metadata
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    limits.check_unpacked_bytes(sum(group.total_byte_size for group in groups))
    data = file.read()
    data.validate(full=True)  # Arrow does not check that text is UTF-8 as it reads
    header = ["" if name == _PANDAS_ROW_NUMBERS else name for name in data.column_names]
    return Table(data=data.rename_columns(column_names(header)), description="Parquet")

"""SAS, SPSS and Stata files, through pyreadstat: pandas turns the zeros of an .xpt file into 5.4e-79."""

import io
import re
from functools import partial

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.formats.table import ENCODINGS, Table, column_names
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from ssroc.vocabulary import value_key

_TRANSPORT = "SAS transport"
_PORTABLE = "SPSS portable"
_TRANSPORT_RECORD_BYTES = 80
_CUT_SHORT = "The file is cut short. Export or download it again."
# Each format's opening bytes and pyreadstat function.
_FORMATS = {
    "SAS": (rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat"),
    _TRANSPORT: (rb"HEADER RECORD\*{7}LIB", "read_xport"),
    "SPSS": (rb"\$FL[23]", "read_sav"),
    _PORTABLE: (rb"(?s).{0,50}SPSS PORT FILE", "read_por"),
    "Stata": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
}


def statistical_format(content: bytes) -> str | None:
    return next((name for name, (opening, _) in _FORMATS.items() if re.match(opening, content)), None)


def read_statistical(content: bytes, kind: str, encoding: str | None) -> Table:
    import pyreadstat

    # A transport file does not state its number of rows, so nothing else would notice a cut.
    if kind == _TRANSPORT and len(content) % _TRANSPORT_RECORD_BYTES:
        raise InputError(_CUT_SHORT)
    read = getattr(pyreadstat, _FORMATS[kind][1])
    options = {"output_format": "dict"} | ({} if kind == _PORTABLE else {"encoding": encoding})
    try:
        _, metadata = read(io.BytesIO(content), metadataonly=True, **options)
        width = max(metadata.number_columns, 1)
        limits.check_shape(metadata.number_rows or 0, width, as_objects=True)
        if kind == _TRANSPORT:
            _require_whole_rows(content, sum(metadata.variable_storage_width.values()))
        rows = partial(read, row_limit=limits.MAX_OBJECT_CELLS // width + 1, **options)
        try:
            columns, metadata = rows(io.BytesIO(content))
        except (
            OverflowError,
            ValueError,
            pyreadstat.PyreadstatError,
        ):  # a date out of range: keep them as numbers
            columns, metadata = rows(io.BytesIO(content), disable_datetime_conversion=True)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
            message = "The file's text cannot be decoded. Choose the encoding it was saved in."
            raise Question(message, "encoding", ENCODINGS) from None
        raise
    names = dict(zip(columns, column_names([name or "" for name in columns]), strict=True))
    types = {name: pa.float32() for name, kind in metadata.readstat_variable_types.items() if kind == "float"}
    data = pa.table({names[name]: _column(values, types.get(name)) for name, values in columns.items()})
    limits.check_shape(len(data), width, as_objects=True)
    value_labels = {
        names[name]: {value_key(str(code)): str(meaning) for code, meaning in meanings.items()}
        for name, meanings in metadata.variable_value_labels.items()
    }
    return Table(data=data, description=kind, value_labels=value_labels)


def _column(values: list[object], kind: pa.DataType | None) -> pa.Array:
    try:
        return pa.array(values, kind)
    except pa.ArrowException:  # dates that were stored as floats, or values of mixed kinds
        return pa.array([None if value is None else str(value) for value in values], pa.string())


def _require_whole_rows(content: bytes, row_bytes: int) -> None:
    """What follows the last whole row of a transport file must be its padding of spaces."""
    header = re.search(rb"HEADER RECORD\*{7}OBS", content)
    if header and row_bytes and b"HEADER RECORD*******MEMB" not in content[header.end() :]:
        left = (len(content) - header.start() - _TRANSPORT_RECORD_BYTES) % row_bytes
        if left and content[-left:].strip(b" \0"):
            raise InputError(_CUT_SHORT)

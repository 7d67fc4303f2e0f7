"""SAS, SPSS and Stata files, through pyreadstat: pandas turns the zeros of an .xpt file into 5.4e-79."""

import io
import re

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.formats.decoding import ENCODINGS
from ssroc.io.formats.table import Table, column_names
from ssroc.io.question import Question
from ssroc.io.vocabulary import value_key
from ssroc.stats.errors import InputError

_TRANSPORT = "SAS transport"
_TRANSPORT_RECORD_BYTES = 80
# Each format's opening bytes and pyreadstat function.
_FORMATS = {
    "SAS": (rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat"),
    _TRANSPORT: (rb"HEADER RECORD\*{7}LIB", "read_xport"),
    "SPSS": (rb"\$FL[23]", "read_sav"),
    "Stata": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
}


def statistical_format(content: bytes) -> str | None:
    return next((name for name, (opening, _) in _FORMATS.items() if re.match(opening, content)), None)


def read_statistical(content: bytes, kind: str, encoding: str | None) -> Table:
    import pyreadstat

    # A transport file does not state its number of rows, so nothing else would notice a cut.
    if kind == _TRANSPORT and len(content) % _TRANSPORT_RECORD_BYTES:
        raise InputError("The file is cut short. Export or download it again.")
    read = getattr(pyreadstat, _FORMATS[kind][1])
    options = {"encoding": encoding, "output_format": "dict"}
    try:
        _, metadata = read(io.BytesIO(content), metadataonly=True, **options)
        width = max(metadata.number_columns, 1)
        limits.check_shape(metadata.number_rows or 0, width, as_objects=True)
        columns, metadata = read(
            io.BytesIO(content), row_limit=limits.MAX_OBJECT_CELLS // width + 1, **options
        )
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
            message = "The file's text cannot be decoded. Choose the encoding it was saved in."
            raise Question(message, "encoding", ENCODINGS) from None
        raise
    names = dict(zip(columns, column_names([name or "" for name in columns]), strict=True))
    types = {name: pa.float32() for name, kind in metadata.readstat_variable_types.items() if kind == "float"}
    data = pa.table({names[name]: pa.array(values, types.get(name)) for name, values in columns.items()})
    limits.check_shape(len(data), width, as_objects=True)
    value_labels = {
        names[name]: {value_key(str(code)): str(meaning) for code, meaning in meanings.items()}
        for name, meanings in metadata.variable_value_labels.items()
    }
    return Table(data=data, description=kind, value_labels=value_labels)

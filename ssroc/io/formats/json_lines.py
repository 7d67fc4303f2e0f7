"""JSON Lines, as a language model's batch writes it, and a JSON list of records."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.formats.decoding import decode
from ssroc.io.formats.table import Table, column_names
from ssroc.stats.errors import InputError

_OPENING = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\[?\s*\{\s*"')
_FENCED_RECORD = re.compile(r"\s*(?:```(?:json)?\s*)?(\{.*\})\s*(?:```\s*)?", re.DOTALL)
_MOST_ITEMS = 5  # of a list in a record; the rest are such things as an embedding
# Numbers stay text, as in a CSV file, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_SPACE = re.compile(r"[\s\ufeff]*")


def is_json(content: bytes) -> bool:
    return _OPENING.match(content[:1000].replace(b"\0", b"")) is not None


def read_json(content: bytes, encoding: str | None) -> Table:
    """A row for each record. What is nested becomes a column such as response.body.content."""
    decoded = decode(content, encoding)
    cells: dict[str, list[str | None]] = {}
    n_rows = 0
    try:
        for record in _records(decoded.utf8.decode()):
            for name, cell in dict(_flattened(record, "")).items():
                column = cells.setdefault(name, [])
                column += [*[None] * (n_rows - len(column)), cell]
            limits.check_shape(n_rows := n_rows + 1, len(cells))
        columns = [pa.array([*own, *[None] * (n_rows - len(own))], pa.string()) for own in cells.values()]
        data = pa.table(columns, column_names(list(cells)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {error.lineno} is not complete JSON. Correct or remove it, or export the file again."
        ) from None
    except (RecursionError, UnicodeError):
        raise InputError("The JSON is nested too deeply, or damaged. Export the table as CSV.") from None
    if n_rows == 1:
        raise InputError("The JSON is one record. Export a record for each patient, or a CSV table.")
    return decoded.applied(Table(data=data, description=f"JSON, {decoded.encoding}"))


def _records(text: str) -> Iterator[dict[str, object]]:
    position = 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        found, position = _DECODER.raw_decode(text, space.end())
        for record in found if isinstance(found, list) else [found]:
            if not isinstance(record, dict):
                raise json.JSONDecodeError("", text, space.end())
            yield record


def _flattened(value: object, name: str) -> Iterator[tuple[str, str]]:
    # A model that is asked for a record writes it as text.
    if isinstance(value, str) and "{" in value and (inner := _FENCED_RECORD.fullmatch(value)):
        with suppress(ValueError):
            value = _DECODER.decode(inner[1])
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        for place, item in enumerate(value[:_MOST_ITEMS], 1):
            yield from _flattened(item, name if place == 1 else f"{name}.{place}")
    elif value not in (None, ""):
        # An answer cut short may end in half an emoji, which is not text.
        yield name, str(value).encode(errors="replace").decode()

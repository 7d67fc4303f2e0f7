"""Frozen dataclasses back from JSON, with every value checked against its field's type."""

import math
from dataclasses import is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints


class UnknownError(ValueError):
    """A field or a choice that this version does not have."""


def from_plain(kind: Any, value: Any) -> Any:
    """Raises ValueError or TypeError if it does not fit. An absent field takes its default."""
    origin, parts = get_origin(kind), get_args(kind)
    if NoneType in parts or origin is UnionType:
        return None if value is None else from_plain(parts[0], value)
    if origin is Literal and value in parts:
        return value
    if origin is Literal and isinstance(value, str):
        raise UnknownError
    if origin is tuple and isinstance(value, list):
        return tuple(from_plain(parts[0], item) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: from_plain(parts[1], item) for key, item in value.items()}
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        types = get_type_hints(kind)
        if value.keys() - types.keys():
            raise UnknownError
        return kind(**{name: from_plain(types[name], item) for name, item in value.items()})
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (str, int, bool) and type(value) is kind:
        return value
    raise ValueError(f"Not a {kind}")

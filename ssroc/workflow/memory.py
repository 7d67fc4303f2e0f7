"""Doing a piece of work again only when what it depends on has changed."""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

from ssroc.stats.errors import InputError

T = TypeVar("T")


class Memory(dict[object, tuple[object, Any]]):
    """The latest outcome under each name, be it a value or an InputError."""

    def of(self, name: object, compute: Callable[[], T], inputs: object = None) -> T:
        known = self.get(name)
        if known is None or known[0] != inputs:
            try:
                known = inputs, compute()
            except InputError as error:
                known = inputs, copy(error)  # without its traceback, which holds on to the data
            self[name] = known
        if isinstance(known[1], InputError):
            raise copy(known[1])
        value: T = known[1]
        return value

"""Validate a phenotyping algorithm from a few chart reviews and many unreviewed scores.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from ssroc.io import load
from ssroc.stats.analysis import analyze
from ssroc.stats.comparing.algorithms import compare
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.groups import subgroups
from ssroc.stats.errors import InputError
from ssroc.stats.phenorm import phenorm
from ssroc.stats.result import Result
from ssroc.version import __version__

__all__ = [
    "Comparison",
    "InputError",
    "Result",
    "__version__",
    "analyze",
    "compare",
    "load",
    "phenorm",
    "subgroups",
]

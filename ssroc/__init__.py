"""Validate a phenotyping algorithm from a few chart reviews and many unreviewed scores.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ssroc.stats.errors import InputError
from ssroc.version import __version__

if TYPE_CHECKING:
    from ssroc.stats.analysis.entry import analyze
    from ssroc.stats.analysis.result import Result
    from ssroc.stats.comparing.algorithms import compare
    from ssroc.stats.comparing.comparison import Comparison
    from ssroc.stats.comparing.groups import subgroups
    from ssroc.stats.effects.result import Effect
    from ssroc.stats.phenorm import phenorm
    from ssroc.stats.planning.review import Review
    from ssroc.stats.sites.pooled import Pooled
    from ssroc.workflow.effects import effect
    from ssroc.workflow.loading import load
    from ssroc.workflow.sites import pool

__all__ = [
    "Comparison",
    "Effect",
    "InputError",
    "Pooled",
    "Result",
    "Review",
    "__version__",
    "analyze",
    "compare",
    "effect",
    "load",
    "phenorm",
    "pool",
    "subgroups",
]

# Loaded on first use, since pandas and SciPy take a second and much of the package does without them.
_HOMES = {
    "Comparison": "ssroc.stats.comparing.comparison",
    "Effect": "ssroc.stats.effects.result",
    "Pooled": "ssroc.stats.sites.pooled",
    "Result": "ssroc.stats.analysis.result",
    "Review": "ssroc.stats.planning.review",
    "analyze": "ssroc.stats.analysis.entry",
    "compare": "ssroc.stats.comparing.algorithms",
    "effect": "ssroc.workflow.effects",
    "load": "ssroc.workflow.loading",
    "phenorm": "ssroc.stats.phenorm",
    "pool": "ssroc.workflow.sites",
    "subgroups": "ssroc.stats.comparing.groups",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ssroc' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

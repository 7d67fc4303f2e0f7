"""The error raised where only the user can decide."""

from collections.abc import Iterable, Mapping

from ssroc.stats.errors import InputError


class Question(InputError):
    """The input is ambiguous: set `field` to one of `options` and try again.

    A question about label values has the field "case". It also gives the `counts` of the values and
    the `roles` of those that are settled; the others go into `case`, `control` or `leave_out`.
    """

    def __init__(
        self,
        message: str,
        field: str = "",
        options: Iterable[str] = (),
        *,
        counts: Mapping[str, int] | None = None,
        roles: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.field = field
        self.options = tuple(options)
        self.counts = dict(counts or {})
        self.roles = dict(roles or {})

"""Lets an offline rerun follow the rules under which its campaign was made.

An edition is one set of rules for what a campaign requests, how it steps and what copper it lays
out. A function whose rule has changed is marked `revised`. Its earlier body lies in `sbo.legacy`,
and takes its place only while a campaign of that edition is rerun.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
Rules: TypeAlias = Mapping[Callable[..., Any], Callable[..., Any]]

# Raise this with the first rule that changes after a release.
EDITION = 3

_in_force: ContextVar[Rules | None] = ContextVar("rules", default=None)


def revised(today: Callable[P, T]) -> Callable[P, T]:
    """Mark a function or a method. It goes below `property` or `cached_property`."""

    @wraps(today)
    def rule(*arguments: P.args, **keywords: P.kwargs) -> T:
        body: Callable[P, T] = (_in_force.get() or {}).get(rule, today)
        return body(*arguments, **keywords)

    return rule


@contextmanager
def following(rules: Rules) -> Iterator[None]:
    """`rules` has an earlier body for each revised function. Other threads keep today's."""
    token = _in_force.set(rules)
    try:
        yield
    finally:
        _in_force.reset(token)

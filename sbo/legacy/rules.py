"""Which frozen body stands in for which revised function."""

from collections.abc import Callable
from typing import Any, TypeVar

from solvers.editions import Rules

Body = TypeVar("Body", bound=Callable[..., Any])

_FROZEN: list[tuple[int, Callable[..., Any], Callable[..., Any]]] = []


def replaces(live: Any, *, until: int) -> Callable[[Body], Body]:
    """The body that a revised function, method or property had up to the edition `until`."""
    rule = _function_of(live)
    if not hasattr(rule, "__wrapped__"):
        raise TypeError(f"{rule.__qualname__} is not marked as revised")

    def register(body: Body) -> Body:
        _FROZEN.append((until, rule, body))
        return body

    return register


def todays(live: Any) -> Any:
    """Today's body, for a frozen one that differs from it only in its arguments or its result."""
    return _function_of(live).__wrapped__


def rules_of(edition: int) -> Rules:
    """Of a function's bodies, the oldest that lasted until `edition`."""
    newest_first = sorted(_FROZEN, key=lambda frozen: -frozen[0])
    return {rule: body for until, rule, body in newest_first if until >= edition}


def _function_of(live: Any) -> Any:
    return getattr(live, "fget", None) or getattr(live, "func", live)

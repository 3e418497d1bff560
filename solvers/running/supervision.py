"""What a solver at work may ask of whoever started it: to stop, to hear of progress, for cores."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import joblib


class Stopped(BaseException):
    """Ctrl-C, as a thread other than the main one sees it."""


@dataclass(frozen=True)
class Supervisor:
    """`progress` takes the share of the run that is done. `cores` says how many it may use now."""

    stop: threading.Event = field(default_factory=threading.Event)
    progress: Callable[[float], None] = lambda share: None
    cores: Callable[[], int] = joblib.cpu_count

    def check(self) -> None:
        if self.stop.is_set():
            raise Stopped


_current: ContextVar[Supervisor] = ContextVar("supervisor")


def supervisor() -> Supervisor:
    """That of this thread's run."""
    return _current.get(Supervisor())


@contextmanager
def supervised(**changes: Any) -> Iterator[None]:
    """Within the block, this thread's supervisor has these fields."""
    token = _current.set(replace(supervisor(), **changes))
    try:
        yield
    finally:
        _current.reset(token)

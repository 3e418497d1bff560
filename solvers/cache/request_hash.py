"""A hash of a request and of the model that was asked, which needs no mesh."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from numbers import Complex, Real
from typing import Any

import numpy as np

from solvers.model import Request, Solver

# These say where and how fast a solver runs, and change no response.
MACHINE_SETTINGS = ("program", "threads")
# A sine's last bits differ between machines. Coordinates and waves, which may be zero but for
# those bits, are first rounded to `DECIMALS`.
DIGITS, DECIMALS = 10, 12


def request_hash(solver: Solver, request: Request) -> str | None:
    """None for a solver that has no `mesh`, whose address is free of one already.

    A field at its default is left out, so a class may gain one without changing any hash.
    """
    if not (is_dataclass(solver) and hasattr(solver, "mesh")):
        return None
    try:
        text = json.dumps([_settings(solver), plain_data(request)], sort_keys=True)
    except TypeError:  # A user's class holds something that is no data.
        return None
    return hashlib.sha256(text.encode()).hexdigest()


def _settings(solver: Any) -> dict[str, Any]:
    """A solver may fill in a default itself, as it does its air margin."""
    stated = {"": type(solver).__name__}
    for field in fields(solver):
        default = _default(field)
        if field.name in MACHINE_SETTINGS or not (field.init and field.compare):
            continue
        if default is MISSING or replace(solver, **{field.name: default}) != solver:
            stated[field.name] = plain_data(getattr(solver, field.name))
    return stated


def plain_data(value: Any, in_sequence: bool = False) -> Any:
    """What JSON can hold, rounded. TypeError for anything that is no data."""
    if isinstance(value, float | Real):
        return f"{(round(float(value), DECIMALS) if in_sequence else float(value)) + 0:.{DIGITS}g}"
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, tuple | list | np.ndarray):
        return [plain_data(each, in_sequence=True) for each in value]
    if isinstance(value, Complex):
        real, imaginary = plain_data((value.real, value.imag))
        return real if imaginary == "0" else [real, imaginary]
    if isinstance(value, np.bool_):
        return plain_data(bool(value))
    if isinstance(value, Mapping):
        return {str(name): plain_data(each) for name, each in value.items()}
    if not is_dataclass(value):
        raise TypeError(type(value).__name__)
    stated = {"": type(value).__name__}
    for field in (field for field in fields(value) if field.compare):
        own, default = plain_data(getattr(value, field.name)), _default(field)
        if default is MISSING or own != plain_data(default):
            stated[field.name] = own
    return stated


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()

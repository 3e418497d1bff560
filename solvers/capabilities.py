"""What a solver may be able to do beyond answering a request. A campaign asks with `isinstance`.

A solver needs no base class for any of these. It is a frozen dataclass with the fields and the
methods named here, and a campaign varies it with `dataclasses.replace`.
"""

from __future__ import annotations

from dataclasses import Field, fields, replace
from typing import Any, ClassVar, Protocol, TypeVar, runtime_checkable

from solvers.model import Solver
from solvers.structure import Structure
from solvers.units import Floats


@runtime_checkable
class Meshed(Solver, Protocol):
    """Meshes the request's structure itself, at the density that its field `mesh` names.

    Such a solver can estimate the yield, and repeat the final design on a finer mesh.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def mesh(self) -> str | float: ...


@runtime_checkable
class Bounded(Meshed, Protocol):
    """Has the fields `boundary` and `air_margin`, as in `solvers.fdtd.boundary`.

    Such a solver also serves mesh studies, error bars and boards.
    """

    @property
    def boundary(self) -> Any: ...

    @property
    def air_margin(self) -> float: ...


class GridLines(Protocol):
    @property
    def lines(self) -> tuple[Floats, ...]:
        """Along x, y and z, in metres."""
        ...


@runtime_checkable
class Layered(Protocol):
    """A grid that can show its flat metal, as `solvers.fdtd.mesh.layers.MetalLayer`."""

    def metal_layers(self) -> list[Any]: ...


@runtime_checkable
class Gridded(Protocol):
    """Can show its mesh, which `sbo view` and the report then draw."""

    def grid(self, structure: Structure) -> GridLines: ...


M = TypeVar("M", bound=Meshed)


def with_hints(solver: M, **hints: Any) -> M:
    """The solver with those of the settings that it has, such as `threads`. It may do without."""
    known = {each.name for each in fields(solver)}
    return replace(solver, **{name: hints[name] for name in known & hints.keys()})


def records_patterns_cheaply(solver: Solver | None) -> bool:
    """Whether a run should record a far field that may be wanted later, rather than be repeated.

    A meshed solver says so with `cheap_patterns = True`.
    """
    return isinstance(solver, Meshed) and getattr(solver, "cheap_patterns", False)


def convergence_order(solver: Solver | None) -> float | None:
    """The power of the cell size with which the errors fall, if they do so steadily.

    A meshed solver states it as `error_order`. One finer run then gives each figure an error bar,
    so every campaign ends with that run.
    """
    return getattr(solver, "error_order", None) if isinstance(solver, Meshed) else None


def runs_each_excitation(solver: Solver) -> bool:
    """Whether each excitation of a design costs a run of its own.

    An outside solver answers them all from one set of files. A meshed one that answers them all
    from one solution says so with `solves_every_port = True`.
    """
    return isinstance(solver, Meshed) and not getattr(solver, "solves_every_port", False)

"""A user's own antenna, figure or solver: a name in a Python file, run like any other program."""

import runpy
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sbo.antennas.antenna import Antenna, Dimensions
from sbo.antennas.materials import Substrate
from solvers.capabilities import Meshed
from solvers.editions import revised
from solvers.errors import InputError
from solvers.structure import Structure
from solvers.structure.checks import check_on_board, checked_structure


def names_function(text: str, folder: Path) -> tuple[Path, str] | None:
    """The file and the function, if `text` is like "file.py:function"."""
    file, _, function = text.rpartition(":")
    return (folder / file.replace("\\", "/"), function) if file.lower().endswith(".py") else None


def load_function(path: Path, function: str, key: str) -> Callable[..., Any]:
    """Run the file that the project's `key` names."""
    if not path.is_file():
        raise InputError(f"{key} names {path}, which does not exist.")
    try:
        names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        raise _fault(path, error) from error
    if not callable(names.get(function)):
        raise InputError(f'{key} names "{function}", which is no function in {path}.')
    return names[function]


def load_antenna(path: Path, function: str) -> Antenna:
    """The antenna that `function(dimensions, substrate, frequency_hz)` in `path` draws."""
    own = load_function(path, function, "element.antenna")

    def draw(dimensions: Dimensions, substrate: Substrate, frequency_hz: float) -> Structure:
        try:
            structure = own(dimensions, substrate, frequency_hz)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise _fault(path, error) from error
        if not isinstance(structure, Structure):
            kind = type(structure).__name__
            raise InputError(f"{path}: {function} returned a {kind}. It must return a Structure.")
        try:
            return checked_drawing(structure)
        except InputError as error:
            raise InputError(f"{path}: in what {function} returned, {error}") from None

    return Antenna(f"{path.name}:{function}", draw)


@revised
def checked_drawing(drawn: Structure) -> Structure:
    structure = checked_structure(drawn)
    check_on_board(structure)
    return structure


def load_solver(path: Path, name: str, mesh: str | float) -> Meshed:
    """The solver that `name(mesh=mesh)` in `path` makes."""
    factory = load_function(path, name, "a model's factory")
    try:
        solver = factory(mesh=mesh)
    except (Exception, SystemExit) as error:
        raise _fault(path, error) from error
    if not isinstance(solver, Meshed) or type(solver).__hash__ is None:
        raise InputError(
            f"{path}: {name} must make a frozen dataclass with the field `mesh` and the four "
            "methods of solvers.Solver."
        )
    return solver


def _fault(path: Path, error: BaseException) -> InputError:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    line = frames[-1].lineno if frames else getattr(error, "lineno", None)
    place = f"{path}, line {line}" if line else str(path)
    if isinstance(error, SystemExit):
        said = f" ({error.code})" if isinstance(error.code, str) else ""
        return InputError(
            f"{place} calls sys.exit{said}, which would end the campaign with no result. Remove "
            "it, or raise solvers.InputError for a design that cannot be drawn."
        )
    advice = " Is that name in element.dimensions?" if isinstance(error, KeyError) else ""
    return InputError(f"{place}: {type(error).__name__}: {error}.{advice}")

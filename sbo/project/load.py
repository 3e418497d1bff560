"""From a project file to checked settings."""

from __future__ import annotations

import copy
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sbo.antennas.bonding import with_bond_plies
from sbo.antennas.element import Element
from sbo.project.messages import describe
from sbo.project.scale import check_scale
from sbo.project.settings import ProjectSettings
from sbo.project.shipped import shipped_projects
from sbo.project.syntax import hidden_character, parse_toml
from solvers.errors import InputError
from solvers.files.names import reachable
from solvers.files.text import read_text
from solvers.units import parse_quantity

LARGEST_PROJECT_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Project:
    """A checked project. `text` is the file as read, and `overrides` replace keys in it."""

    path: Path
    text: str
    settings: ProjectSettings
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def key(self) -> str:
        """Stands for the campaign in the cache. It is the same in any folder, on any machine."""
        aside = {"program"}
        left_out: Any = {
            "title": True,
            "models": {"scheduler": True, "coarse": aside, "fine": aside},
        }
        stated = self.settings.model_dump(exclude=left_out, exclude_unset=True)
        if not stated.get("models"):
            stated.pop("models", None)
        text = json.dumps(stated, sort_keys=True, default=lambda path: Path(path).name)
        return hashlib.sha256(text.encode()).hexdigest()

    def starting_element(self) -> Element | None:
        """With [board], its cores are bonded as that board's will be."""
        table, board = self.settings.element, self.settings.board
        with self.named_in_errors():
            element = table.build(self.settings.frequency, self.path.parent) if table else None
        if element and element.substrate and board:
            ply = board.ply_for(element.substrate.material)
            return with_bond_plies(element, ply) if ply else element
        return element

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Put the file's name before the message of any bad input."""
        try:
            yield
        except InputError as error:
            if not str(error).startswith(f"{self.path}:"):
                error.args = (f"{self.path}: {error}{hidden_character(str(error))}",)
            raise


def load_project(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Project:
    """Read and check a TOML file, or a shipped project by name.

    `overrides` replace keys, written with dots, and their values are as in the file. The result's
    `settings` hold every key in SI units. A fault raises `InputError`, which names the key.

    >>> import sbo
    >>> project = sbo.load_project("patch-array-quick", {"array.spacing": "16 mm"})
    >>> project.settings.frequency, project.settings.array.spacing
    (10000000000.0, (0.016,))
    """
    path = _find(source)
    return checked_project(path, read_text(path), overrides or {})


def project_table(path: Path, text: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The file's keys with the overrides in place, not yet checked."""
    table = parse_toml(path, text)
    for dotted, value in overrides.items():
        _override(table, dotted.split("."), copy.deepcopy(value))
    return table


def checked_project(path: Path, text: str, overrides: Mapping[str, Any]) -> Project:
    table = project_table(path, text, overrides)
    context = {"frequency_hz": _frequency(path, table), "folder": path.parent}
    try:
        settings = ProjectSettings.model_validate(table, context=context)
        check_scale(settings, table)
    except ValidationError as error:
        cause = describe(error, ProjectSettings, table)
        raise InputError(f"{path}: {cause}{hidden_character(cause)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Project(path, text, settings, dict(overrides))


def _find(source: str | Path) -> Path:
    path = reachable(source)
    shipped = {name: file for name, file in shipped_projects().items() if file.suffix == ".toml"}
    if not path.is_file():
        if str(source) in shipped:
            return shipped[str(source)]
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the project's TOML file.")
        raise InputError(
            f"{source} is neither a project file nor a shipped project ({', '.join(shipped)})."
        )
    if path.stat().st_size > LARGEST_PROJECT_BYTES:
        raise InputError(f"{path} is larger than 1 MB, the limit for a project file.")
    return path


def _override(table: dict[str, Any], keys: list[str], value: Any) -> None:
    name = next((key for key in table if key.lower() == keys[0].lower()), keys[0])
    if len(keys) == 1:
        table[name] = value
    elif isinstance(table.setdefault(name, {}), dict):
        _override(table[name], keys[1:], value)
    else:
        raise InputError(f"{keys[0]} is not a table, so it has no key {keys[1]}.")


def _frequency(path: Path, table: dict[str, Any]) -> float | None:
    """Read first, because lengths may be in wavelengths."""
    for key, value in table.items():
        if key.lower() == "frequency":
            try:
                return parse_quantity(value, "frequency") or None
            except InputError as error:
                raise InputError(f"{path}: frequency {error}") from None
    return None

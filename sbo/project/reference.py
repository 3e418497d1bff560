"""The project file's reference page, written from the tables themselves.

Refresh it with `python -m sbo.project.reference > docs/project-file.md`.
"""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sbo.project import scale
from sbo.project.messages import tables_in
from sbo.project.settings import ProjectSettings

INTRODUCTION = """\
# The project file

A project is a TOML file. `sbo init` lists the shipped ones, which are good starting points.

- Frequencies, lengths, powers and times are text with a unit: `"10 GHz"`, `"30 mil"`,
  `"0.5 wavelengths"`, `"1 W"`, `"2 h"`. A key that ends in a unit, such as `theta_deg`, takes a
  bare number.
- Paths are relative to the file, or start with `~`. Backslashes count as `/`.
- Letter case, the encoding, a title line, curly quotes, no-break spaces and quotes around a number
  change nothing. A decimal comma is read in a key that takes one value. In a key that takes a
  list, `15,30` is refused: write `15.30` or `[15, 30]`.
- A value far out of scale with `frequency` is refused as a slip of its unit. See
  [the limits of scale](#limits-of-scale).
- A key that the rest of the project or your drawing leaves without effect gets a warning before the
  first run, and in a dry run.
- The array's patterns come from exactly one of `[element]` (simulated), `array.patterns` (your
  files) and `array.element` or `array.element_pattern` (an ideal array). With `[element]` alone,
  only the element is tuned.
- θ is measured from broadside, +z. A line of elements lies along x, and its θ is signed, positive
  towards +x. Elements count from 1 with x running fastest, and an element's ports are consecutive.
- A project that names a Python function or a command runs that code. Read such a project from
  someone else as you would read a script.
- A file may be up to 1 MB, with up to 4096 ports, 2000 beams and 30 tuned dimensions.
"""
SCALE = f"""\
## Limits of scale

A length beyond these limits is refused unless it is written in wavelengths, as `"250 wavelengths"`.
λ is the wavelength in air at `frequency`.

| Key | Refused |
|---|---|
| `array.spacing`, `feed.pitch`, the gaps between `array.positions` | Under {scale.CLOSEST_ELEMENTS:g} λ or over {scale.FARTHEST_ELEMENTS:g} λ |
| `element.dimensions`, `element.bounds` | Over {scale.LARGEST_DRAWN:g} λ, or {scale.LARGEST_OUTSIDE:g} λ with no substrate; one over 3 λ and 100 times the next largest; all under 0.002 λ on a board under 0.0001 λ |
| A substrate's `thickness` | Under 10⁻⁶ λ or over 10 λ; over both 0.2 λ and 20 mm; under both 0.001 λ and 5 µm |
| The copper's thickness and roughness | Over both 0.002 λ and 1 mm |
| `feed.min_width`, `feed.via_diameter` | Over both 0.1 λ and 10 mm |
| Any other frequency | Over {scale.WIDEST_FREQUENCY_RATIO:g} times away from `frequency` |
"""  # noqa: E501


def reference_page() -> str:
    return "\n".join([INTRODUCTION, *_sections(ProjectSettings, "", {}), SCALE])


def _sections(table: type[BaseModel], key: str, seen: dict[type, str]) -> Iterator[str]:
    solver = table.model_fields.get("solver")
    solvers = _choices(solver.annotation) if solver else []
    variant = f' with `solver = "{solvers[0]}"`' if len(solvers) == 1 else ""
    yield f"## `[{key}]`{variant}\n" if key else "## Top level\n"
    if table in seen:
        yield f"The keys are those of `[{seen[table]}]`.\n"
        return
    seen[table] = key
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for name, field in table.model_fields.items():
        choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
        listed = f" One of {choices}." if choices and not (variant and name == "solver") else ""
        yield f"| `{name}` | {_default(field)} | {field.description}{listed} |"
    yield ""
    for name, field in table.model_fields.items():
        for inner in tables_in(field.annotation):
            yield from _sections(inner, f"{key}.{name}".lstrip("."), seen)


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        stated = value.model_dump(exclude_unset=True).items()
        return ", ".join(f"`{key} = {json.dumps(inner)}`" for key, inner in stated)
    if value is None or value in ((), {}):
        return ""
    unit = next((each.unit for each in field.metadata if hasattr(each, "unit")), None)
    return f'`"{value:g} {unit}"`' if unit else f"`{json.dumps(value)}`"


if __name__ == "__main__":
    print(reference_page().rstrip())

"""The [element] table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, field_validator

from sbo.antennas.antenna import Antenna, Sketch
from sbo.antennas.catalogue import ANTENNAS
from sbo.antennas.element import Element
from sbo.antennas.own import load_antenna, names_function
from sbo.optimise.figures import Figure
from sbo.optimise.goals import Goal
from sbo.optimise.match import MatchGoal
from sbo.optimise.space import with_start
from sbo.optimise.tuning import FINE_BUDGETS, MAX_FINE_RUNS
from sbo.project.fields import Frequency, Listed, Table
from sbo.project.goals import GoalSettings
from sbo.project.substrate import Substrate
from sbo.project.tolerance import BoardToleranceSettings
from sbo.project.variables import Value, Variable, held, kind_of, with_named_units
from solvers.errors import InputError
from solvers.quantities import quantity_of

T = TypeVar("T")
MOST_TUNED = 30


class ElementSettings(Table):
    """The element that is simulated and tuned."""

    antenna: str = Field(
        description=f"One of {', '.join(ANTENNAS)}; your own function, as `file.py:function`; or, "
        "with an outside solver and no substrate, any name."
    )
    substrate: Substrate | None = Field(None, description="The board that it is drawn on.")
    dimensions: dict[str, Variable] = Field(
        {},
        description="Starting dimensions by name, or [other variables](goals.md#variables). A "
        "built-in antenna has textbook defaults, and one with bounds needs no start.",
    )
    bounds: dict[str, tuple[Variable, Variable]] = Field(
        {}, description="The lowest and highest value of each dimension that may be tuned."
    )
    tune: tuple[str, ...] | None = Field(
        None, description="The dimensions to tune. The default is all that have bounds."
    )
    constraints: Listed[str] = Field(
        (), description='Inequalities that a tuning keeps, such as `"inset + 1 mm < length / 2"`.'
    )
    goals: Listed[GoalSettings] = Field((), description="What the element must do.")
    tolerance: BoardToleranceSettings | None = Field(
        None, description="Predict the share of boards that meet the goals."
    )
    ports: int = Field(1, ge=1, le=2, description="The ports of an antenna that we do not draw.")
    max_s11_db: float = Field(
        -25.0,
        lt=0,
        description="The match to reach at every port, over `band` if there is one. With "
        "`goals` it has no default.",
    )
    max_coupling_db: float | None = Field(
        None, lt=0, description="The highest coupling between the element's ports."
    )
    max_fine_runs: int = Field(
        MAX_FINE_RUNS,
        ge=1,
        le=200,
        description="The most fine designs that one tuning may try. With `goals` the default is "
        "{}, {} or {}, as none, one or two are pushed.".format(*FINE_BUDGETS),
    )
    max_coarse_runs: int | None = Field(
        None,
        ge=1,
        le=5000,
        description="The coarse designs after which the global start ends. The default is 40, "
        "and 25 more for each variable.",
    )
    sweep: tuple[Frequency, Frequency] | None = Field(
        None,
        description="The frequencies of the element's runs. The default reaches 18% further, or "
        "25% past the `goals`, and is widened where a bandwidth reaches its edge.",
    )

    @field_validator("dimensions", "bounds", mode="before")
    @classmethod
    def _with_units(cls, table: Any) -> Any:
        return with_named_units(table) if isinstance(table, dict) else table

    def goal(self, frequency_hz: float, band_hz: tuple[float, float] | None) -> MatchGoal:
        return MatchGoal(frequency_hz, self.max_s11_db, band_hz, self.max_coupling_db)

    def all_goals(
        self, frequency_hz: float, band_hz: tuple[float, float] | None, folder: Path, ports: int
    ) -> MatchGoal | list[Goal]:
        """The listed goals, and after them the short forms that the file states."""
        match = self.goal(frequency_hz, band_hz)
        if not self.goals:
            return match
        loaded: dict[str, Figure] = {}
        numbered = enumerate(self.goals, start=1)
        listed = [goal.build(f"element.goals[{n}]", folder, loaded) for n, goal in numbered]
        return listed + [g for g in match.goals(ports) if f"max_{g.name}" in self.model_fields_set]

    def build(self, frequency_hz: float, folder: Path) -> Element:
        """The starting design. Its errors name keys of this table."""
        antenna = self._antenna(folder)
        substrate = self.substrate.build(frequency_hz) if self.substrate else None
        if antenna.sketch and substrate:
            sketch = antenna.sketch(substrate, frequency_hz)
        else:
            sketch = self._own_sketch(Element(antenna, substrate, frequency_hz, {}))
        stated = _matched(self.dimensions, sketch, "dimensions")
        stated_bounds = _matched(self.bounds, sketch, "bounds")
        bounds = {**sketch.bounds, **_in_units(stated_bounds, sketch, "bounds")}
        if self.tune is not None:
            chosen = _matched(dict.fromkeys(self.tune), sketch, "tune")
            for name in chosen.keys() - bounds.keys():
                raise InputError(f"element.tune names {name}, which needs element.bounds.{name}.")
            bounds = {name: span for name, span in bounds.items() if name in chosen}
        if len(bounds) > MOST_TUNED:
            raise InputError(f"element.bounds has {len(bounds)} names. The limit is {MOST_TUNED}.")
        dimensions = {**sketch.dimensions, **_in_units(stated, sketch, "dimensions")}
        order = list(dimensions)
        for name, (low, high) in bounds.items():
            unit, start = quantity_of(sketch.quantities, name), dimensions[name]
            step = unit.resolution
            if high - low < 10 * step:
                raise InputError(
                    f"element.bounds.{name} must rise by at least {unit.text(10 * step)}. Write "
                    "the lower bound first, or leave the name out of element.tune to hold it."
                )
            is_inside = low - step / 1000 <= start <= high + step / 1000
            if name not in stated and not (is_inside and antenna.sketch):
                del dimensions[name]
            elif not is_inside:
                raise InputError(
                    f"element.dimensions.{name} is {unit.text(start)}, outside its bounds of "
                    f"{low / unit.scale:.6g} to {unit.text(high)}. "
                    f"Move it, or set element.bounds.{name}."
                )
        rules = (*self.constraints, *sketch.constraints)
        design = (dimensions, bounds, sketch.quantities, rules)
        element = with_start(Element(antenna, substrate, frequency_hz, *design))
        return replace(element, dimensions={name: element.dimensions[name] for name in order})

    def _own_sketch(self, blank: Element) -> Sketch:
        """The file's own dimensions. One that has only bounds stands at their middle."""
        lower = {name.lower() for name in self.dimensions}
        unstarted = {name: span for name, span in self.bounds.items() if name.lower() not in lower}
        given = {name: held(name, value) for name, value in self.dimensions.items()}
        # Beside other starts, a name that the drawing does without is more likely a slip.
        if 0 < len(unstarted) < len(self.bounds):
            with suppress(InputError):
                blank.structure(given)
                unstarted = {}
        middles = {n: (held(n, low) + held(n, high)) / 2 for n, (low, high) in unstarted.items()}
        values = {**self.dimensions, **{name: span[0] for name, span in unstarted.items()}}
        kinds = {name: kind_of(name, value) for name, value in values.items()}
        return Sketch(given | middles, {}, {n: k for n, k in kinds.items() if k != "length"})

    def _antenna(self, folder: Path) -> Antenna:
        antenna = ANTENNAS.get(self.antenna.strip().lower())
        if named := names_function(self.antenna, folder):
            antenna = load_antenna(*named)
        if antenna is None and self.substrate is None:
            return Antenna(self.antenna, None, port_count=self.ports)
        if antenna is None:
            raise InputError(
                f'element.antenna is "{self.antenna}", which is not built in. Write one of '
                f'{", ".join(ANTENNAS)}, or name your function, as in "my_patch.py:draw".'
            )
        if self.substrate is None:
            raise InputError(
                "element.substrate is missing. Write, say, "
                'substrate = { laminate = "RO4350B", thickness = "30 mil" }.'
            )
        return antenna


def _matched(given: Mapping[str, T], sketch: Sketch, key: str) -> dict[str, T]:
    """`given` under the antenna's own names. Letter case counts only where it must."""
    matched = {}
    for name, value in given.items():
        alike = [known for known in sketch.dimensions if known.lower() == name.lower()]
        if name not in alike and len(alike) != 1:
            raise InputError(
                f'element.{key} names "{name}", but the dimensions are '
                f"{', '.join(sketch.dimensions) or 'not given in element.dimensions'}."
            )
        matched[name if name in alike else alike[0]] = value
    return matched


def _in_units(given: Mapping[str, Any], sketch: Sketch, key: str) -> dict[str, Any]:
    """Values, or pairs of them, as the antenna holds them."""

    def one(name: str, value: Value) -> float:
        kind = sketch.quantities.get(name, "length")
        if value.kind != kind.removesuffix("_deg"):
            example = quantity_of(sketch.quantities, name).symbol or "eps0"
            raise InputError(
                f"element.{key}.{name} has a unit of {value.kind}, but {name} is one of "
                f'{kind.removesuffix("_deg")}. Write it like "2 {example}".'
            )
        return math.degrees(value) if kind == "angle_deg" else float(value)

    return {
        name: tuple(one(name, v) for v in value) if isinstance(value, tuple) else one(name, value)
        for name, value in given.items()
    }

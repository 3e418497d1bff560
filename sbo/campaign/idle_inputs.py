"""Every stated input that will not act, found before the first run."""

from __future__ import annotations

from collections.abc import Iterator

from sbo.antennas.element import Element
from sbo.antennas.idle import flat_conductors, ignores_dimension, ignores_substrate
from sbo.campaign.workflow import Workflow
from sbo.project.idle import idle_keys, is_stated, no_effect
from sbo.project.settings import ProjectSettings
from solvers.structure.hidden import hidden_parts

FOIL_KEYS = ("copper", "copper_roughness", "conductivity_s_per_m")


def idle_inputs(flow: Workflow) -> Iterator[str]:
    """A sentence for each."""
    settings = flow.settings
    yield from idle_keys(settings)
    if settings.element is not None:
        yield from _of_the_element(settings, flow.element)
        # An outside solver reads the dimensions by name, and no drawing.
        if settings.models.meshed_fine() and flow.element.structure():
            yield from _of_the_drawing(settings, flow.element)


def _of_the_element(settings: ProjectSettings, element: Element) -> Iterator[str]:
    assert settings.element is not None
    ports, counts = element.port_count, {"element.ports": settings.element.ports}
    if settings.array:
        counts["array.ports_per_element"] = settings.array.ports_per_element
    for key, count in counts.items():
        if count != ports and is_stated(settings, key):
            yield no_effect(key, f"the element has {ports} port{'s' * (ports > 1)}")
    if ports == 1 and is_stated(settings, key := "element.max_coupling_db"):
        yield no_effect(key, "the element has one port")
    for key in ("element.tolerance.centre", "workflow.retune"):
        if not element.bounds and is_stated(settings, key):
            yield no_effect(key, "no dimension is tuned")


def _of_the_drawing(settings: ProjectSettings, element: Element) -> Iterator[str]:
    structure, table = element.structure(), "element.substrate"
    assert structure is not None and element.substrate is not None
    yield from hidden_parts(structure)
    for name in element.dimensions if element.antenna.sketch is None else ():
        if ignores_dimension(element, name):
            yield f"The dimension {name} changes nothing that {element.antenna.name} draws."
    for key, part, attribute in (
        ("thickness", "thickness", "thickness"),
        ("laminate", "permittivity", "material"),
        ("permittivity", "permittivity", "material"),
        ("loss_tangent", "loss_tangent", "material"),
    ):
        # A substrate cannot be left out, even of an antenna that is all metal.
        is_meant = structure.dielectrics or key not in ("thickness", "laminate")
        if is_meant and is_stated(settings, f"{table}.{key}") and ignores_substrate(element, part):
            yield no_effect(f"{table}.{key}", f"the drawing does not use substrate.{attribute}")
    foil = [f"{table}.{key}" for key in FOIL_KEYS if is_stated(settings, f"{table}.{key}")]
    if foil and ignores_substrate(element, "copper"):
        cause = "names a metal of its own" if structure.sheets else "has no Sheet and no Ground"
        yield from (no_effect(key, f"the drawing {cause}") for key in foil)
    elif element.substrate.copper.is_perfect:
        if (key := f"{table}.copper_roughness") in foil:
            yield no_effect(key, "perfect metal has no loss")
    elif foil and (flat := flat_conductors(structure)):
        yield (
            f"{foil[0]} does not act on part {flat[0]}, since a Conductor is lossless. Draw flat "
            "metal as a Sheet."
        )

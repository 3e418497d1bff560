"""Keys that a project states, but that the rest of the project leaves without effect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sbo.project.meshed import MeshedSettings
from sbo.project.settings import ProjectSettings
from solvers.capabilities import convergence_order

# The keys, whether they act, and what they need for that.
Rules = Iterator[tuple[str, Any, str]]
SWARMS = {"aslan-swarm", "pirhadi-swarm"}


def idle_keys(settings: ProjectSettings) -> Iterator[str]:
    """A sentence for each."""
    for rules in (_models, _array, _measured, _beams, _feed_and_board):
        for keys, acts, needed in rules(settings):
            for key in keys.split():
                if not acts and is_stated(settings, key):
                    yield no_effect(key, f"it needs {needed}")
    yield from _band(settings)


def no_effect(key: str, cause: str) -> str:
    return f"{key} has no effect: {cause}."


def is_stated(settings: ProjectSettings, key: str) -> bool:
    """Whether the file gives the dotted key. One that is switched off asks for nothing."""
    value: Any = settings
    for name in key.split("."):
        if name not in getattr(value, "model_fields_set", ()):
            return False
        value = getattr(value, name)
    return value is not None and value is not False


def _band(settings: ProjectSettings) -> Iterator[str]:
    """Listed goals have bands of their own, so the project's holds only for the short forms."""
    band, table = settings.band, settings.element
    if not (band and table and table.goals) or is_stated(settings, "element.max_s11_db"):
        return
    matches = [goal for goal in table.goals if goal.figure.strip().lower() == "s11_db"]
    if not any(g.band and g.band[0] <= band[0] and band[1] <= g.band[1] for g in matches):
        edges = ", ".join(f'"{edge / 1e9:.6g} GHz"' for edge in band)
        yield (
            "band is unused for the element's match: each of element.goals holds at its own "
            "`frequency` or `band`, or else at the design frequency alone. To hold the match "
            f"over the band, write band = [{edges}] in an s11_db goal, or set element.max_s11_db."
        )


def _models(settings: ProjectSettings) -> Rules:
    models, element = settings.models, settings.element
    simulates = element or settings.board
    yield "models.coarse models.witness", element, "[element]"
    yield "models.fine models.solver models.scheduler", simulates, "[element] or [board]"
    is_ours = any(isinstance(table, MeshedSettings) for table in (models.coarse, models.fine))
    yield "models.scheduler", is_ours or not simulates, "a solver of ours"
    steps = " ".join(f"workflow.{key}" for key in type(settings.workflow).model_fields)
    yield steps, element and settings.array, "a simulated array, with [element] and [array]"
    has_order = element and convergence_order(models.meshed_fine())
    yield "mesh_study.error_bars", has_order, "an [element] on the built-in engine"
    yield "mesh_study.repeat_beams", element and settings.array, "a simulated array"


def _array(settings: ProjectSettings) -> Rules:
    if array := settings.array:
        has_files = array.patterns or array.element_pattern
        yield "array.cosine_exponent", array.element == "cosine", 'array.element = "cosine"'
        yield "array.incident_power", has_files, "array.patterns or array.element_pattern"
        yield "array.accept_failed", has_files or array.measured, "files of patterns to check"
        yield "array.phase_origin", array.patterns, "array.patterns"


def _measured(settings: ProjectSettings) -> Rules:
    if not (table := settings.array and settings.array.measured):
        return
    for keys, acts, needed in (
        ("level_unit phase", table.level, "the column `level`"),
        ("phase_unit", table.phase, "the column `phase`"),
        ("frequency_unit", table.frequency, "the column `frequency`"),
        ("theta_label phi_label", table.polarisation, "the column `polarisation`"),
        ("component", not table.polarisation, "a table with no column `polarisation`"),
        ("phi_deg", not table.phi, "a table with no column `phi`"),
    ):
        yield " ".join(f"array.measured.{key}" for key in keys.split()), acts, needed


def _beams(settings: ProjectSettings) -> Rules:
    if not (beams := settings.beams):
        return
    if settings.element and settings.workflow.correction == ("envelope",):
        needed = '"superposition" or "secant" in workflow.correction'
        yield "beams.search", False, needed
        yield "beams.method", beams.method == "engine", needed
        return
    methods = {beams.method, *((beams.compare and beams.compare.methods) or ())}
    yield "beams.search.starts", "engine" in methods, 'the method "engine"'
    is_published = methods & {*SWARMS, "genetic"}
    keys = "beams.search.population beams.search.iterations"
    yield keys, is_published, 'a swarm or "genetic" as the method'
    yield "beams.search.runs", methods & SWARMS, "a swarm as the method"
    yield "beams.search.region_weights", "pirhadi-swarm" in methods, 'the method "pirhadi-swarm"'


def _feed_and_board(settings: ProjectSettings) -> Rules:
    if not (board := settings.board):
        return
    has_tree = settings.has_copper_feed
    yield "feed.resistors", settings.board_feed != "t-junction", "Wilkinson dividers"
    yield "board.max_rounds", has_tree, "a tree of dividers on the board"
    yield "board.mesh", has_tree or board.simulate, "board.simulate, or a tree of dividers"
    can_mend = has_tree and board.limits.keys() & {"max_sll_db", "max_pointing_error_deg"}
    needed = "a tree of dividers, and board.max_sll_db or board.max_pointing_error_deg"
    yield "board.max_runs", can_mend or board.max_runs == 1, needed

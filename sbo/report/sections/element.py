"""The sections on the lone element: its match, its goals, its search and its radiation."""

from collections.abc import Iterator
from functools import partial

from sbo.campaign.result import CampaignResult
from sbo.report.blocks import HALF, THIRD, Block, Plot, Section, Tables, table_block
from sbo.report.plots import element, goals, radiation
from sbo.report.plots.smith import smith
from sbo.report.plots.style import gigahertz
from sbo.report.wording import number, yield_sentence

MOST_PORTS, MOST_GOALS = 4, 12


def element_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    tuned = result.tuned
    if tuned is None:
        return
    lead = (
        f"The fine model confirms a worst reflection of {number(tuned.s11_db)} dB, after "
        f"{tuned.fine_runs} fine and {tuned.coarse_runs} coarse runs."
    )
    if sweep := tuned.sweep_model:
        lead += (
            f" The coarse model is a prediction between the {sweep.run_count} runs of a sweep, "
            f"with a leave-one-out error in S of {sweep.rms_error:.2g} rms."
        )
    if tuned.scalings and all(scaling.is_none for scaling in tuned.scalings):
        lead += " No scaling in frequency fits the coarse model to the fine one better than none."
    elif tuned.scalings:
        lead += " The scaled model is the coarse one, moved in frequency to fit the fine one."
    blocks = list[Block]()
    for port, ending, at in _ports(tuned.fine_s.shape[1]):
        reflection, chart = (partial(plot, result, port=port) for plot in (element.s11, smith))
        blocks.append(Plot(f"s11{ending}", f"The lone element's reflection{at}.", reflection))
        blocks.append(Plot(f"smith{ending}", f"The final element's impedance{at}.", chart))
    ports = tuned.fine_s.shape[1]
    lead += " Its S-parameters:"
    yield Section("element", "Element", lead, blocks, (f"element/element.s{ports}p",))


def goals_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    tuned = result.final_element
    if tuned is None or not tuned.has_goals:
        return
    size = THIRD if len(tuned.goals) > 2 else HALF
    blocks: list[Block] = [
        Plot(
            f"goal_{n}",
            f"Goal {n}: {r.goal.label}.",
            partial(goals.element_goal, result, goal=n),
            size,
        )
        for n, r in enumerate(tuned.goals[:MOST_GOALS], 1)
    ]
    blocks += table_block(tables, "goals", "Each goal on the final design's fine run", True)
    if "front" in tables:
        caption = "The trade-off. The chosen design is its knee."
        blocks.append(Plot("front", caption, partial(goals.front, result)))
        blocks += table_block(tables, "front", "The front's designs, each from a fine run", True)
    yield Section("element-goals", "Goals", "", blocks)


def yield_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    if "yield" in tables:
        blocks = table_block(tables, "yield", "Predicted shares of good boards", True)
        yield Section("yield", "Yield", yield_sentence(tables["yield"]), blocks)


def search_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    tuned = result.tuned
    if tuned is None:
        return
    count = min(len(tuned.goals), MOST_GOALS) if tuned.has_goals else 1
    size, blocks = THIRD if count > 1 else HALF, list[Block]()
    for goal in range(1, count + 1):
        name = "tuning_history" + f"_goal_{goal}" * (goal > 1)
        caption = f"Goal {goal}" if tuned.has_goals else "The worst reflection"
        draw = partial(goals.tuning_history, result, goal=goal)
        blocks.append(Plot(name, f"{caption}, design by design.", draw, size))
    if tuned.element.bounds:
        draw = partial(goals.search_path, result)
        blocks.append(Plot("search_path", "The variables, design by design.", draw, size))
    blocks += table_block(tables, "tuning", "Each design that the fine model simulated")
    yield Section("search", "Search", "", blocks)


def radiation_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    """In an array the embedded patterns count, so the lone element's is only written to a file."""
    if result.design or not result.element_runs:
        return
    blocks, ports = list[Block](), list(_ports(len(result.element_runs)))
    for port, ending, at in ports:
        for plane in radiation.PLANES:
            draw = partial(radiation.element_pattern, result, plane=plane, port=port)
            blocks.append(Plot(f"pattern_{plane}{ending}", f"The {plane} plane{at}.", draw, THIRD))
        plots = {
            radiation.pattern_3d: "The whole pattern",
            radiation.element_gain: "Gain",
            radiation.axial_ratio: "Axial ratio",
        }
        if "efficiency" in tables:
            plots[radiation.efficiency] = "The incident power's shares"
        blocks += [
            Plot(plot.__name__ + ending, f"{caption}{at}.", partial(plot, result, port=port))
            for plot, caption in plots.items()
        ]
    lead = (
        f"The final element's fine run. Patterns are at {gigahertz(result.element_frequency_hz)}."
    )
    files = tuple(f"element/port_{port}.ffd" for port, _, _ in ports)
    yield Section("radiation", "Radiation", lead, blocks, files)


def _ports(count: int) -> Iterator[tuple[int, str, str]]:
    """Each shown port, with the ending of its plots' names and of their captions."""
    for port in range(1, min(count, MOST_PORTS) + 1):
        yield port, f"_port_{port}" * (port > 1), f" at port {port}" * (count > 1)

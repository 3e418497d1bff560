"""The sections on where the power goes, and on how far the figures can be trusted."""

from collections.abc import Iterator

from sbo.campaign.result import CampaignResult
from sbo.report import accuracy
from sbo.report.blocks import Block, Section, Table, Tables, table_block
from sbo.report.wording import heading, in_unit


def accuracy_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    bars = accuracy.worded_error_bars(result)
    lead = " ".join([*accuracy.check_sentences(result), accuracy.how_to_check(result)])
    caption = "The headline figures, with the errors that were measured on this very design"
    blocks: list[Block] = [] if bars is None else [Table("error_bars", caption, bars, True)]
    blocks += table_block(tables, "checks", "Each physical check, at its worst")
    for name, how in _repeats(result).items():
        if (table := tables.get(name)) is None:
            continue
        # The file's rows are in the units that their figures' names end in.
        shown = table.assign(figure=["{} ({})".format(*heading(each)) for each in table["figure"]])
        for column in table.columns[2:]:
            shown[column] = list(map(in_unit, table["figure"], table[column]))
        caption = f"The final design once more {how}"
        blocks.append(Table(name, caption, shown, True))
    if blocks:
        yield Section("accuracy", "Accuracy", lead.replace("`", ""), blocks)


def _repeats(result: CampaignResult) -> dict[str, str]:
    settings = result.project.settings
    stated = settings.mesh_study.repeat_on
    found = {"finer_mesh": f"with mesh = {stated}" if stated else "on a finer mesh"}
    found["reference_boundary"] = "behind the reference boundary"
    if settings.models.witness:
        other = settings.models.witness_settings
        found["witness"] = f"in {other.title} with mesh = {other.mesh}"
    return found


def efficiency_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    table = accuracy.efficiency_at_design_frequency(result)
    if table is not None:
        caption = "Where the incident power goes"
        lead = " ".join(accuracy.efficiency_sentences(result))
        blocks: list[Block] = [Table("efficiency", caption, table, len(table) <= 12)]
        yield Section("efficiency", "Efficiency", lead, blocks)

"""The feed network, and what the array does through it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sbo.campaign.feed import FeedDesign
from sbo.campaign.result import CampaignResult
from sbo.feed.drawing import draw_tree
from sbo.report.plots.style import (
    BLUE,
    FREQUENCY,
    GAIN,
    RED,
    SKY,
    THETA,
    finish,
    gigahertz,
    level_range,
    required,
    theta_axis,
)
from solvers.errors import InputError
from solvers.results.responses import frequency_index

FEED_FIGURES = {
    "amplitude_error_db": "Amplitude error (dB)",
    "phase_error_deg": "Phase error (°)",
    "input_match_db": "Input reflection (dB)",
}


def feed_tree(result: CampaignResult, axes: Axes) -> None:
    """A schematic of the dividers, delay lines and stubs.

    >>> from matplotlib.figure import Figure
    >>> from pathlib import Path
    >>> import sbo
    >>> _ = Path("line.toml").write_text('''
    ... frequency = "10 GHz"
    ... array = { element = "isotropic", count = 2, spacing = "15 mm" }
    ... beams = { goal = "gain" }
    ... feed.substrate = { laminate = "RO4003C", thickness = "20 mil" }
    ... ''')
    >>> sbo.plots.feed_tree(sbo.run("line.toml"), Figure().subplots())
    """
    draw_tree(_feed(result).feed, axes)


def feed_response(result: CampaignResult, axes: Axes, figure: str = "amplitude_error_db") -> None:
    """`amplitude_error_db`, `phase_error_deg` or `input_match_db` of the feed, over the band.

    Without a band, the errors are drawn port by port.

    >>> from matplotlib.figure import Figure
    >>> from pathlib import Path
    >>> import sbo
    >>> _ = Path("line.toml").write_text('''
    ... frequency = "10 GHz"
    ... array = { element = "isotropic", count = 2, spacing = "15 mm" }
    ... beams = { goal = "gain" }
    ... feed.substrate = { laminate = "RO4003C", thickness = "20 mil" }
    ... ''')
    >>> sbo.plots.feed_response(sbo.run("line.toml"), Figure().subplots(), "input_match_db")
    """
    if figure not in FEED_FIGURES:
        raise InputError(f'figure is "{figure}". Use one of {", ".join(FEED_FIGURES)}.')
    outputs: pd.DataFrame = _feed(result).tables["feed_outputs"]
    values = outputs.pivot_table(figure, "frequency_hz", "port")
    ghz, marker = values.index / 1e9, "o" if len(values) < 3 else ""
    source = "circuit model" if _feed(result).is_predicted else "full wave"
    if len(values) == 1 and figure != "input_match_db":
        axes.plot(values.columns, values.iloc[0], "o", color=BLUE, label=source)
        axes.locator_params(axis="x", integer=True)
        finish(axes, "Port", FEED_FIGURES[figure])
        return
    if figure == "input_match_db":
        axes.plot(ghz, values.iloc[:, 0], color=BLUE, marker=marker, label=source)
    else:
        lines = axes.plot(ghz, values.to_numpy(), color=SKY, marker=marker, linewidth=0.9)
        lines[0].set_label(f"each output, {source}")
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(useOffset=False)
    finish(axes, FREQUENCY, FEED_FIGURES[figure])


def feed_pattern(result: CampaignResult, axes: Axes, frequency_hz: float | None = None) -> None:
    """The pattern for 1 W into the feed, with its mask, by default at the design frequency.

    >>> from matplotlib.figure import Figure
    >>> from pathlib import Path
    >>> import sbo
    >>> _ = Path("line.toml").write_text('''
    ... frequency = "10 GHz"
    ... array = { element = "isotropic", count = 2, spacing = "15 mm" }
    ... beams = { goal = "gain" }
    ... feed.substrate = { laminate = "RO4003C", thickness = "20 mil" }
    ... ''')
    >>> sbo.plots.feed_pattern(sbo.run("line.toml"), Figure().subplots())
    """
    cuts, wanted = _feed(result).traces, frequency_hz or result.project.settings.frequency
    cut = cuts[frequency_index([each.frequency_hz for each in cuts], wanted)]
    required(cut.kind == "cut" or None, "cut through its feed's beam")
    axes.plot(cut.axis, cut.gain_dbi, color=BLUE, label=gigahertz(cut.frequency_hz))
    axes.plot(cut.axis, cut.ceiling_dbi, "--", color=RED, linewidth=1, label="mask")
    axes.plot(cut.axis, cut.floor_dbi, "--", color=RED, linewidth=1)
    theta_axis(axes)
    axes.set_ylim(*level_range([np.nanmax(each.gain_dbi) for each in cuts]))
    finish(axes, THETA, GAIN)


def _feed(result: CampaignResult) -> FeedDesign:
    return required(result.feed, "feed network")

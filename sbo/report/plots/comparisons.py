"""The design beside something else: a measurement, or a design that ignores coupling."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sbo.campaign.coupling import COUPLED, PREDICTED, UNCOUPLED
from sbo.campaign.result import CampaignResult
from sbo.report.plots.style import (
    BLUE,
    GAIN,
    GREY,
    MARKERS,
    ORANGE,
    RED,
    THETA,
    colour,
    finish,
    gigahertz,
    level_range,
    required,
    theta_axis,
)
from solvers.errors import InputError

MEASURED_FIGURES = {
    "gain_offset_db": "Gain offset (dB)",
    "phase_offset_deg": "Phase offset (°)",
    "level_rms_db": "Level difference, rms (dB)",
    "phase_rms_deg": "Phase difference, rms (°)",
}


def coupling(result: CampaignResult, axes: Axes) -> None:
    """The first beam, designed with mutual coupling and without."""
    table = required(result.coupling, "design that ignores coupling").tables["coupling_patterns"]
    for case, tint, dashes in (
        (PREDICTED, GREY, ":"),
        (UNCOUPLED, ORANGE, "-"),
        (COUPLED, BLUE, "-"),
    ):
        cut = table[table["case"] == case]
        axes.plot(cut["theta_deg"], cut["gain_dbi"], dashes, color=tint, label=case)
    axes.plot(cut["theta_deg"], cut["ceiling_dbi"], "--", color=RED, linewidth=1, label="mask")
    axes.plot(cut["theta_deg"], cut["floor_dbi"], "--", color=RED, linewidth=1)
    theta_axis(axes)
    axes.set_ylim(*level_range(table["gain_dbi"]))
    finish(axes, THETA, GAIN)


def measurement(result: CampaignResult, axes: Axes, figure: str = "gain_offset_db") -> None:
    """One column of the table `measured_ports`: each port's measured less its simulated pattern."""
    if figure not in MEASURED_FIGURES:
        raise InputError(f'figure is "{figure}". Use one of {", ".join(MEASURED_FIGURES)}.')
    table = required(result.extra_tables.get("measured_ports"), "measurement")
    required(table[figure].notna().any() or None, "measured phase")
    for at, (frequency, rows) in enumerate(table.groupby("frequency_hz")):
        marker = MARKERS[at % len(MARKERS)]
        axes.plot(rows["port"], rows[figure], marker, color=colour(at), label=gigahertz(frequency))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(axes, "Port (number)", MEASURED_FIGURES[figure])

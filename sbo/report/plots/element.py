"""The element's match, and the array's."""

import numpy as np
from matplotlib.axes import Axes

from sbo.arrays.retune import frequency_shift
from sbo.campaign.result import CampaignResult
from sbo.report.plots.style import (
    BLUE,
    FREQUENCY,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    check_port,
    finish,
    gigahertz,
    required,
)
from sbo.report.wording import number
from solvers.units import amplitude_db, power_db

MOST_PORT_CURVES = 64


def s11(result: CampaignResult, axes: Axes, port: int = 1) -> None:
    """A port's reflection in the coarse, scaled and fine models, after the first tuning.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> sbo.plots.s11(sbo.run("four-patches"), Figure().subplots())
    """
    tuned = required(result.tuned, "tuned element")
    ports, at, sweep = tuned.fine_s.shape[1], port - 1, tuned.frequencies_hz
    check_port(port, ports)
    ghz, fine = sweep / 1e9, amplitude_db(tuned.fine_s[:, at, at])
    if tuned.coarse_s is not None:
        coarse, scaling = tuned.coarse_s[:, at, at], tuned.scalings[at]
        # Past the coarse sweep's ends the scaled model has no data.
        known = (scaling(sweep) >= sweep[0]) & (scaling(sweep) <= sweep[-1])
        scaled = np.where(known, amplitude_db(scaling.apply(sweep, coarse)), np.nan)
        label = "coarse (prediction from a sweep)" if tuned.sweep_model else "coarse"
        axes.plot(ghz, amplitude_db(coarse), ":", color=GREY, label=label)
        if not scaling.is_none:
            axes.plot(ghz, scaled, "--", color=ORANGE, label="scaled coarse (prediction)")
    axes.plot(ghz, fine, color=BLUE, label="fine, draft mesh" if result.is_draft else "fine")
    final = result.final_element
    if final is not None and final is not tuned:
        retuned = amplitude_db(final.fine_s[:, at, at])
        axes.plot(final.frequencies_hz / 1e9, retuned, color=GREEN, lw=1, label="fine, retuned")
    if ports > 1:
        others = np.delete(amplitude_db(tuned.fine_s[:, :, at]), at, axis=1).max(axis=1)
        axes.plot(ghz, others, "-.", color=PURPLE, lw=1, label="coupling, fine")
    goals = [each.goal for each in tuned.goals if each.figure == "s11_db"]
    limits = [(g.span_hz, g.max) for g in goals if g.max is not None and g.port in (None, port)]
    for index, ((low, high), limit) in enumerate(limits):
        style, name = "-" if low < high else "v", None if index else "limit"
        axes.plot([low / 1e9, high / 1e9], [limit] * 2, style, color=RED, label=name)
    strictest = min((limit for _, limit in limits), default=0)
    floor = max(min(fine.min(), strictest) - 5, min(-45, strictest - 10))
    axes.set(xlim=(ghz[0], ghz[-1]), ylim=(floor, max(0, fine.max())))
    finish(axes, FREQUENCY, f"|S{port}{port}| (dB)")


def active_reflections(result: CampaignResult, axes: Axes, retuned: bool = True) -> None:
    """Each port's active reflection and their total, after the retune or before, with Δf.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> sbo.plots.active_reflections(sbo.run("four-patches"), Figure().subplots(), retuned=False)
    """
    centring = required(result.centring, "retune of the array's match")
    run, centre = centring.after if retuned else centring.before, centring.frequency_hz
    ghz, shift = run.frequencies_hz / 1e9, frequency_shift(run, centre)
    ports = amplitude_db(run.active_reflection())
    shown = np.unique(np.linspace(0, ports.shape[1] - 1, MOST_PORT_CURVES).round().astype(int))
    curves = axes.plot(ghz, ports[:, shown], color=SKY, linewidth=0.7)
    curves[0].set_label("each port" if len(shown) == ports.shape[1] else f"{len(shown)} ports")
    axes.plot(ghz, power_db(run.reflected_share()), color=BLUE, lw=2, label="total reflected power")
    ends = np.array([centre, centre + shift]) / 1e9
    axes.axvline(ends[0], color=INK, linewidth=0.8, label=gigahertz(centre))
    label = f"Δf = {number(shift / 1e6, '.1f')} MHz"
    axes.axvline(ends[1], color=RED, linewidth=1, linestyle="--", label=label)
    axes.axvspan(ends.min(), ends.max(), color=RED, alpha=0.12, linewidth=0)
    both = (centring.before, centring.after)
    lowest = min(power_db(each.reflected_share()).min() for each in both)
    axes.set(xlim=(ghz[0], ghz[-1]), ylim=(max(lowest - 15, -70), max(0, np.nanmax(ports))))
    finish(axes, FREQUENCY, "Active reflection (dB)")


def scan_match(result: CampaignResult, axes: Axes) -> None:
    """Each beam's predicted reflected power, with the element tuned alone and for the scan."""
    table = result.tables["scan_match"]
    for when, name, colour in (("before", "tuned alone", SKY), ("after", "final element", BLUE)):
        for index, (_, plane) in enumerate(table.sort_values("theta_deg").groupby("phi_deg")):
            levels, label = plane[f"predicted_{when}_db"], None if index else name
            axes.plot(plane.theta_deg, levels, "o-", color=colour, markersize=3, label=label)
    finish(axes, "Scan angle θ (°)", "Predicted reflected power (dB)")

"""Design a corporate feed for given weights, and describe it."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import skrf
from numpy.typing import ArrayLike

from sbo.feed.circuit import Load, drive, incident_waves, sizes_of, tree_scattering
from sbo.feed.microstrip import Board, Microstrip
from sbo.feed.optimise import optimise
from sbo.feed.parts import Divider, Line, name_ports
from sbo.feed.phasing import first_design
from sbo.feed.wilkinson import SERIES, Series, etchable_tree, max_power_ratio
from solvers.editions import revised
from solvers.errors import DataWarning, InputError
from solvers.results.networks import about, at_frequencies, renormalise
from solvers.results.responses import frequency_index, make_network
from solvers.running.threads import on_one_thread
from solvers.units import Complexes, Floats, amplitude_db

MAX_PORTS = 128
# Quarter-wave parts and resonant stubs stop working towards twice and half their frequency.
MAX_OFFSET = 0.5
# Frequencies on each side of the centre: for the optimiser, and for the figures.
DESIGN_STEPS = 3
REPORT_STEPS = 15
# Past this share of a wavelength, a line's junctions are no longer small.
WIDE_LINE = 0.08
# Worse than this is a warning even where no limit is stated: dB, degrees, dB of input match.
WARNING_LEVELS = (1.5, 15.0, -10.0)
PART_COLUMNS = ("divider", "side", "feeds", "part", "width_mm", "length_mm", "ohms", "length_deg")


@dataclass(frozen=True, eq=False)
class Feed:
    """A tree of dividers, each parent before its children, and the (port,) weights it is for.

    >>> import sbo
    >>> board = sbo.Board(sbo.LAMINATES["RO4003C"], thickness=0.813e-3)
    >>> network = sbo.design_feed([1, 1], board, 1.1e9).network([1.1e9])
    >>> network.s_db[0, 1:, 0].round().tolist()
    [-3.0, -3.0]
    """

    board: Board
    frequency_hz: float
    band_hz: tuple[float, float]
    weights: Complexes
    dividers: tuple[Divider, ...]

    def network(self, frequencies_hz: ArrayLike | None = None) -> skrf.Network:
        """The circuit model, over the band by default. Port 1 is the input, n + 1 is output n."""
        if frequencies_hz is None:
            frequencies_hz = band_sweep(self.frequency_hz, self.band_hz, REPORT_STEPS)
        strip = Microstrip(self.board, frequencies_hz, self.frequency_hz)
        scattering = tree_scattering(self.dividers, strip)
        return make_network(strip.frequencies_hz, scattering, self.board.ohms)

    def response(self, load: skrf.Network | None = None) -> pd.DataFrame:
        """Each output at each frequency of the band, ending on `load` or else matched.

        Amplitudes, phases and their errors take the strongest weight's port as exact.
        """
        network = self.network()
        count = len(self.weights)
        loads = load_matrices(load, network.f, count, self.board)
        reflection, waves = drive(network.s, loads)
        waves = incident_waves(loads, waves)
        strongest = int(np.argmax(np.abs(self.weights)))
        scaled = waves / waves[:, [strongest]] * self.weights[strongest]
        columns = {
            "frequency_hz": np.repeat(network.f, count),
            "port": np.tile(np.arange(1, count + 1), len(network.f)),
            "amplitude": np.abs(scaled),
            "phase_deg": np.angle(scaled, deg=True),
            "amplitude_error_db": amplitude_db(scaled / self.weights),
            "phase_error_deg": np.angle(scaled / self.weights, deg=True),
            "transmission_db": amplitude_db(waves),
            "input_match_db": np.repeat(amplitude_db(reflection), count),
        }
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def accuracy(self, load: skrf.Network | None = None) -> pd.DataFrame:
        """The worst errors and input match, in a row for the "centre" and one for the "band"."""
        band = self.response(load).set_index("frequency_hz")
        band = (
            band[["amplitude_error_db", "phase_error_deg"]]
            .abs()
            .assign(input_match_db=band["input_match_db"].to_numpy())
        )
        worst = {"centre": band.loc[self.frequency_hz].max(), "band": band.max()}
        return pd.DataFrame(worst).T.rename_axis("over")

    def parts(self) -> pd.DataFrame:
        """Every line, stub and resistor, from the input onwards within each divider."""
        strip = Microstrip(self.board, [self.frequency_hz], self.frequency_hz)
        rows: list[tuple[object, ...]] = []
        for number, divider in enumerate(self.dividers, start=1):
            for side, ports, line in _placed_lines(divider):
                ohms = round(float(strip.impedance(line.width)), 1)
                degrees = round(360 * line.length / float(strip.wavelength(line.width)), 1)
                sizes = round(line.width * 1e3, 3), round(line.length * 1e3, 3), ohms, degrees
                rows.append((f"D{number}", side, name_ports(ports), line.role, *sizes))
            if math.isfinite(divider.resistor_ohms):
                sizes = math.nan, math.nan, divider.resistor_ohms, math.nan
                rows.append(
                    (f"D{number}", "both", name_ports(divider.split.ports), "resistor", *sizes)
                )
        return pd.DataFrame(rows, columns=PART_COLUMNS)


@on_one_thread
def design_feed(
    weights: ArrayLike,
    board: Board,
    frequency_hz: float,
    band_hz: tuple[float, float] | None = None,
    *,
    load: skrf.Network | None = None,
    resistors: Series = "E24",
    pitch: float = 0.0,
) -> Feed:
    """A feed whose outputs keep the ratios of the complex `weights` over the band.

    With `load`, the array's S-matrix, those are the waves that reach the array, reflections
    included. `pitch` is the distance between the outputs, which the lines must be able to span.

    `weights` is (port,), for 2 to 128 ports, and `pitch` is in metres. The dividers are
    Wilkinson's, doi:10.1109/TMTT.1960.1124668, and the stubs those of Pirhadi, Rahmani and
    Mallahzadeh (2014), doi:10.1049/iet-map.2013.0104.

    >>> import sbo
    >>> board = sbo.Board(sbo.LAMINATES["RO4003C"], thickness=0.813e-3)
    >>> feed = sbo.design_feed([0.7, 1j, -0.7], board, 1.1e9)
    >>> float(feed.accuracy().loc["centre", "phase_error_deg"]) < 1
    True
    """
    wanted = _checked_weights(weights)
    band = _checked_band(frequency_hz, band_hz)
    if resistors not in SERIES:
        raise InputError(f'the resistor series is "{resistors}". Use one of {", ".join(SERIES)}.')
    if not 0 <= pitch < math.inf:
        raise InputError(f"the feed's pitch is {pitch}. Give the distance between its outputs.")
    strip = Microstrip(board, band_sweep(frequency_hz, band, DESIGN_STEPS), frequency_hz)
    loads = load_matrices(load, strip.frequencies_hz, len(wanted), board)
    outputs = wanted
    if load is not None and loads is not None and loads.transfer is not None:
        _warn_of_step(load, board)
        centre = frequency_index(strip.frequencies_hz, frequency_hz)
        outputs = np.linalg.solve(loads.transfer[centre], wanted)
    splits = etchable_tree(np.abs(outputs), strip)
    dividers = first_design(splits, outputs, strip, resistors, pitch)
    dividers = optimise(dividers, wanted, strip, loads, pitch)
    dividers = tuple(_rounded(divider, board) for divider in dividers)
    _warn_if_wide(dividers, strip)
    feed = Feed(board, frequency_hz, band, wanted, dividers)
    _warn_if_poor(feed.accuracy(load).loc["band"])
    return feed


def check_feasible(
    ports: int,
    board: Board,
    frequency_hz: float,
    band_hz: tuple[float, float] | None,
    load: skrf.Network | None = None,
) -> None:
    """Refuse what no weights could mend, before time is spent on finding them."""
    _checked_weights(np.ones(ports))
    band = _checked_band(frequency_hz, band_hz)
    load_matrices(load, band_sweep(frequency_hz, band, REPORT_STEPS), ports, board)
    max_power_ratio(Microstrip(board, [frequency_hz], frequency_hz))


@revised
def load_matrices(
    load: skrf.Network | None, at_hz: Floats, ports: int, board: Board
) -> Load | None:
    """The array as the feed sees it, at these frequencies."""
    if load is None:
        return None
    if load.nports != ports:
        raise InputError(
            f"the feed has {ports} outputs, but the array's S-matrix has "
            f"{load.nports} ports. Give one weight for each port."
        )
    with about(load):
        if np.allclose(load.z0, board.ohms, rtol=1e-6):
            return Load(at_frequencies(load.f, load.s, at_hz))
        matrices = renormalise(load.s, load.z0, board.ohms)
        return Load(*(at_frequencies(load.f, each, at_hz) for each in matrices))


def _checked_weights(weights: ArrayLike) -> Complexes:
    wanted = np.array(weights, dtype=complex)
    if wanted.ndim != 1 or not 2 <= wanted.size <= MAX_PORTS:
        raise InputError(
            f"a feed takes a flat list of 2 to {MAX_PORTS} weights, one for each port, not "
            f"{' × '.join(map(str, wanted.shape)) or 'a lone number'}. "
            "Feed a larger array as subarrays."
        )
    if not np.isfinite(wanted).all():
        port = np.argmin(np.isfinite(wanted)) + 1
        raise InputError(f"the weight of port {port} is not a finite number. Give it a value.")
    size = np.abs(wanted)
    if size.min() <= 1e-9 * size.max():
        raise InputError(
            f"the weight of port {np.argmin(size) + 1} is zero, and no divider can deliver that. "
            "Limit the amplitude range, or leave the port out and end it on a load."
        )
    return wanted / size.max()


def _checked_band(centre_hz: float, band_hz: tuple[float, float] | None) -> tuple[float, float]:
    low, high = band_hz or (centre_hz, centre_hz)
    reach = MAX_OFFSET * centre_hz
    if not 0 < centre_hz - reach <= low <= centre_hz <= high <= centre_hz + reach < math.inf:
        raise InputError(
            f"the feed's band is {low / 1e9:g} to {high / 1e9:g} GHz. It must hold the design "
            f"frequency, {centre_hz / 1e9:g} GHz, and stay within {MAX_OFFSET:.0%} of it."
        )
    return float(low), float(high)


def band_sweep(centre_hz: float, band_hz: tuple[float, float], steps: int) -> Floats:
    return np.unique([np.linspace(centre_hz, edge, steps + 1) for edge in band_hz])


def _rounded(divider: Divider, board: Board) -> Divider:
    """To the micrometres of the table of parts, so that the figures are that table's."""
    sizes = np.round(sizes_of(divider.lines), 6)
    sizes[:, 0] = np.maximum(sizes[:, 0], math.ceil(round(board.min_width * 1e6, 6)) / 1e6)
    return divider.resized(sizes)


def _placed_lines(divider: Divider) -> Iterator[tuple[str, range, Line]]:
    for line in divider.inlet:
        yield "both", divider.split.ports, line
    for index, side in enumerate(("left", "right")):
        for line in (divider.arms[index], *divider.branches[index]):
            yield side, divider.split.sides[index], line


def _warn_of_step(load: skrf.Network, board: Board) -> None:
    if not np.allclose(load.z0, board.ohms, rtol=0.05):
        ends = (f"{each:.4g}" for each in (load.z0.real.min(), load.z0.real.max()))
        warnings.warn(
            f"the array's ports are {' to '.join(dict.fromkeys(ends))} Ω and the feed's "
            f"{board.ohms:g} Ω. The feed's figures include that step. To avoid it, give the feed "
            "the array's impedance with feed.impedance_ohms.",
            DataWarning,
            stacklevel=4,
        )


def _warn_if_poor(worst: pd.Series) -> None:
    if (worst.to_numpy() > WARNING_LEVELS).any():
        warnings.warn(
            "over its band the feed is off by up to {:.1f} dB and {:.0f}°, and its input match "
            "reaches {:.1f} dB. Narrow the band, or match the array better.".format(*worst),
            DataWarning,
            stacklevel=4,
        )


def _warn_if_wide(dividers: tuple[Divider, ...], strip: Microstrip) -> None:
    widest = max(line.width for divider in dividers for line in divider.lines)
    share = widest / float(strip.wavelength(widest))
    if share > WIDE_LINE:
        warnings.warn(
            f"the feed's widest line is {widest * 1e3:.2f} mm, or {share:.2f} wavelengths, so its "
            "junctions will differ from the circuit model's. Use a thinner substrate, or check "
            "the layout with a full-wave solver.",
            DataWarning,
            stacklevel=4,
        )
